import { parquetMetadata, parquetSchema } from 'hyparquet';
import type { ColumnChunk, CompressionCodec, FileMetaData, RowGroup as StoredRowGroup, SchemaTree } from 'hyparquet';
import type { Storage, StoredFile } from '../../../storage/storage.js';
import { assertFitsMemory } from '../../../util/memory.js';
import { compressionOf, SIGNATURE_BYTES } from '../../compression.js';
import { UnsupportedError } from './errors.js';
import { rangeIndexOf } from './pandas-index.js';
import type { RangeIndex } from './pandas-index.js';

const TAIL_BYTES = 2 ** 16;
/** About how much more memory a footer takes while it is parsed than in the file. */
const FOOTER_EXPANSION = 20;
const FOOTER_SHARE_OF_MEMORY = 0.4;
const ENCRYPTED = 'is encrypted (Parquet modular encryption), which cassjob cannot read. Load a decrypted copy';

const unchanged = <Value>(value: Value): Value => value;
/** Statistics keep their stored values. */
const PARSERS = {
  dateFromDays: unchanged,
  stringFromBytes: unchanged,
  uuidFromBytes: unchanged,
  timestampFromMilliseconds: unchanged,
  timestampFromMicroseconds: unchanged,
  timestampFromNanoseconds: unchanged,
};

/** The pages of one column in one row group. */
export interface Chunk {
  start: number;
  end: number;
  codec: CompressionCodec;
  /** Values and nulls. */
  entries: number;
}

export interface RowGroup {
  firstRow: number;
  rows: number;
  /** In the order of `Footer.leaves`. */
  chunks: Chunk[];
}

export interface Footer {
  fields: SchemaTree[];
  leaves: SchemaTree[];
  /** Those that have rows. */
  groups: RowGroup[];
  rowCount: number;
  index: RangeIndex | undefined;
}

/** The splits of one file share its footer for as long as any of them is being read. */
const footers = new WeakMap<StoredFile, WeakRef<Promise<Footer>>>();

export function readFooter(storage: Storage, file: StoredFile): Promise<Footer> {
  const footer = footers.get(file)?.deref() ?? readMetadata(storage, file).then(footerOf);
  footers.set(file, new WeakRef(footer));
  footer.catch(() => footers.delete(file));
  return footer;
}

export async function readMetadata(storage: Storage, file: StoredFile): Promise<FileMetaData> {
  let tail = file.size > 0 ? await storage.read(file, Math.max(0, file.size - TAIL_BYTES), file.size) : Buffer.alloc(0);
  const magic = tail.length < 12 ? '' : tail.toString('latin1', tail.length - 4);
  if (magic !== 'PAR1') {
    throw magic === 'PARE' ? new UnsupportedError(ENCRYPTED) : await withoutFooter(storage, file);
  }
  const length = tail.readUInt32LE(tail.length - 8) + 8;
  if (length > file.size) {
    throw new Error('its footer is longer than the file');
  }
  assertFitsMemory('its footer', length * FOOTER_EXPANSION, FOOTER_SHARE_OF_MEMORY);
  if (length > tail.length) {
    tail = await storage.read(file, file.size - length, file.size);
  }
  return parquetMetadata(new Uint8Array(tail.subarray(-length)).buffer, { parsers: PARSERS, geoparquet: false });
}

async function withoutFooter(storage: Storage, file: StoredFile): Promise<Error> {
  const head = file.size > 0 ? await storage.read(file, 0, Math.min(file.size, SIGNATURE_BYTES)) : Buffer.alloc(0);
  const compression = compressionOf(head);
  if (compression) {
    return new UnsupportedError(`is compressed as a whole with ${compression.name}. Decompress it first`);
  }
  return head.toString('latin1', 0, 3) === 'PAR'
    ? new Error('it has no footer, so it was cut short or is still being written')
    : new UnsupportedError(
        `is ${file.size === 0 ? 'empty' : 'not Parquet'}. Check source.files.format, or leave it out`,
      );
}

function leavesOf(node: SchemaTree): SchemaTree[] {
  return node.children.length === 0 ? [node] : node.children.flatMap(leavesOf);
}

/** The row groups' own counts decide: some writers leave the total at 0. */
function footerOf(metadata: FileMetaData): Footer {
  const fields = parquetSchema(metadata).children;
  const leaves = fields.flatMap(leavesOf);
  let rowCount = 0;
  const groups = metadata.row_groups.flatMap((group): RowGroup[] => {
    const rows = Number(group.num_rows);
    assertReadable(group, fields);
    rowCount += rows;
    return rows === 0 ? [] : [{ firstRow: rowCount - rows, rows, chunks: chunksOf(group, leaves) }];
  });
  if (metadata.num_rows > rowCount) {
    throw new Error('its row groups have fewer rows than its footer says');
  }
  return { fields, leaves, groups, rowCount, index: rangeIndexOf(metadata, rowCount) };
}

function assertReadable({ columns, num_rows: rows }: StoredRowGroup, fields: SchemaTree[]): void {
  if (columns.some((column) => column.crypto_metadata ?? column.encrypted_column_metadata)) {
    throw new UnsupportedError(ENCRYPTED);
  }
  const repeated = fields.filter(({ element }) => element.repetition_type === 'REPEATED');
  const hasExtraRows = ({ meta_data: chunk }: ColumnChunk): boolean => {
    const [name, nested] = chunk?.path_in_schema ?? [];
    const hasOnePerRow = nested === undefined && !repeated.some(({ element }) => element.name === name);
    return chunk !== undefined && chunk.num_values > rows && (hasOnePerRow || rows === 0n);
  };
  if (rows < 0n || columns.some(hasExtraRows)) {
    throw new Error('a row group has more rows than its footer says');
  }
}

function chunksOf({ columns }: StoredRowGroup, leaves: SchemaTree[]): Chunk[] {
  return leaves.map(({ path }, index) => {
    const hasPath = (column: ColumnChunk | undefined): boolean =>
      column?.meta_data?.path_in_schema.join('\0') === path.join('\0');
    const chunk = (hasPath(columns[index]) ? columns[index] : columns.find(hasPath))?.meta_data;
    if (!chunk) {
      throw new Error(`a row group lacks the column ${path.join('.')}`);
    }
    // Some writers give 0 for a page that does not exist.
    const offsets = [chunk.dictionary_page_offset, chunk.data_page_offset].map(Number).filter((offset) => offset > 0);
    const start = Math.min(...offsets);
    const end = start + Number(chunk.total_compressed_size);
    return { start, end, codec: chunk.codec, entries: Number(chunk.num_values) };
  });
}
