import type { Consistency, Lookup as LookupSpec } from '../../../api/job.js';
import type { Cluster } from '../../cassandra/cluster.js';
import { assertUnmasked } from '../../cassandra/masks.js';
import { textKey } from '../../cassandra/raw-page.js';
import type { Slice } from '../../cassandra/raw-page.js';
import { loadReplication } from '../../cassandra/ring.js';
import { readKeyspace, requireTable } from '../../cassandra/schema.js';
import { displayName, isKey } from '../../cassandra/table.js';
import type { Column } from '../../cassandra/table.js';
import { inputsOf, isSameInPartition, namesBehind } from '../../pipeline/fields.js';
import type { Row } from '../../pipeline/page.js';
import type { Field, RowSchema, TypedField } from '../../pipeline/row-schema.js';
import type { TableOrigin } from '../../pipeline/table-origin.js';
import type { ApplyTransform, Effects, RejectRow, Transform } from '../../pipeline/transform.js';
import { InvalidJobError, JobError } from '../../util/errors.js';
import { forEachAtOnce } from '../../util/parallel.js';
import { ValueError } from '../../values/index.js';
import { Finder, KEY_BYTES, MAX_BYTES_PER_KEY, MAX_ROWS_PER_KEY } from './finder.js';
import type { LookupResult } from './finder.js';
import { keyParts } from './key.js';
import type { KeyPart } from './key.js';

const MAX_KEY_BYTES = 65_535;
/** Source pages are sized so that what they find comes to about this much memory. */
const TARGET_PAGE_BYTES = 2 * 2 ** 20;
const MAX_PAGE_BYTES = 64 * 2 ** 20;
const FIRST_PAGE_ROWS = 16;

export interface LookupRequest {
  spec: LookupSpec & { consistency?: Consistency };
  path: string;
  cluster: Cluster;
  /** Of the rows that reach the lookup. */
  schema: RowSchema;
  source: TableOrigin | undefined;
}

/** The rows of a page that have one key. */
interface Group {
  key: Slice[];
  name: string;
  rows: number;
  found?: LookupResult;
}

/** One entry of `spec.lookups`: it joins each row with those of a table that have its key. */
export class Lookup implements Transform {
  readonly schema: RowSchema;
  readonly description: string;
  readonly lookup: Transform['lookup'];
  readonly effects: Partial<Effects>;
  private readonly required: boolean;
  private readonly path: string;
  maxPageRows = FIRST_PAGE_ROWS;
  /** Its place in `Row.joined`. */
  private readonly position: number;
  private readonly keyFields: Field[];

  private constructor(
    { spec, path, schema, source }: LookupRequest,
    private readonly finder: Finder,
    private readonly key: KeyPart[],
  ) {
    const { columns } = finder.table;
    this.path = path;
    this.required = spec.required ?? true;
    this.position = schema.joined?.length ?? 0;
    this.keyFields = key.flatMap(({ field }) => field ?? []);
    const multiplies = key.length < columns.filter(isKey).length;
    this.effects = {
      picks: this.required,
      pickedBy: this.required ? namesBehind(this.keyFields, source) : [],
      multiplies,
      expands: multiplies,
    };
    const joined = { name: spec.as, fields: columns.map((column) => this.field(spec.as, column, source)) };
    this.schema = { ...schema, joined: [...(schema.joined ?? []), joined] };
    this.lookup = { path, read: finder };
    const join = `${this.required ? 'inner' : 'left'} join with ${displayName(finder.table)}`;
    this.description = `${spec.as}: ${join}, by ${multiplies ? 'partition' : 'primary key'}`;
  }

  static async compile(request: LookupRequest): Promise<Lookup> {
    const { spec, path, cluster, schema } = request;
    if ([...schema.fields, ...(schema.joined ?? [])].some(({ name }) => name.toLowerCase() === spec.as.toLowerCase())) {
      throw new InvalidJobError(`${path}.as`, `there is already a field or lookup "${spec.as}". Choose another name.`);
    }
    const keyspace = await readKeyspace(cluster.session, spec.keyspace!, `${path}.keyspace`, cluster.requestContext);
    const table = requireTable(keyspace, spec.table, `${path}.table`);
    await loadReplication(cluster.session, keyspace.name);
    const key = keyParts(spec.key, table, schema, `${path}.key`);
    const columns = key.map(({ column }) => column);
    return new Lookup(request, new Finder(cluster, table, columns, spec.consistency ?? 'LOCAL_QUORUM', path), key);
  }

  readonly apply: ApplyTransform = async (rows, reject) => {
    const groups = new Map<string, Group>();
    const groupOfRow = rows.map((row) => this.groupOf(row, groups, reject));
    const bytes = await this.findAll([...groups.values()]);
    await assertUnmasked(this.finder.cluster, this.finder.table, this.finder.unmasked);
    const fitting = (TARGET_PAGE_BYTES * (rows[0]?.page.rowCount ?? 1)) / Math.max(bytes + groups.size * KEY_BYTES, 1);
    this.maxPageRows = Math.ceil(Math.min(fitting, this.maxPageRows * 4));
    return rows.flatMap((row, index) => this.join(row, groupOfRow[index]?.found, reject));
  };

  /** Gives the memory that the joined rows take. */
  private async findAll(groups: Group[]): Promise<number> {
    let bytes = 0;
    const find = async (group: Group): Promise<void> => {
      group.found = await this.finder.find(group.key, group.name);
      bytes += group.found.bytes * group.rows;
      if (bytes > MAX_PAGE_BYTES) {
        const cause = `${this.path} finds more rows for one page of the source than fit the memory`;
        throw new JobError('LookupTooLarge', `${cause}. Set a lower spec.source.pageRows, or narrow the key.`);
      }
    };
    await forEachAtOnce(groups, find, this.finder.keysAtOnce);
    return bytes;
  }

  /** Undefined for a key that no row can have. */
  private groupOf(row: Row, groups: Map<string, Group>, reject: RejectRow): Group | undefined {
    const key = this.keyOf(row, reject);
    if (!key) {
      return undefined;
    }
    const name = textKey(key);
    const group = groups.get(name) ?? { key, name, rows: 0 };
    groups.set(name, group);
    group.rows++;
    return group;
  }

  private keyOf(row: Row, reject: RejectRow): Slice[] | undefined {
    try {
      const cells = this.key.map(({ read }) => read(row));
      return cells.every((cell) => cell !== null && cell !== undefined) && this.canExist(cells) ? cells : undefined;
    } catch (error) {
      if (!(error instanceof ValueError)) {
        throw error;
      }
      reject(row, new ValueError(`${this.path}.key: ${error.message}`));
      return undefined;
    }
  }

  /** The server refuses to look for an empty partition key, or for a key that is too long. */
  private canExist(cells: Slice[]): boolean {
    const lengths = cells.map(({ start, end }) => end - start);
    const partition = lengths.filter((_, index) => this.key[index]!.column.role === 'partition_key');
    const bytes = partition.length === 1 ? partition[0]! : partition.reduce((total, length) => total + length + 3, 0);
    return bytes > 0 && Math.max(bytes, ...lengths) <= MAX_KEY_BYTES;
  }

  private join(row: Row, found: LookupResult | undefined, reject: RejectRow): Row[] {
    if (found?.tooMany) {
      const limit = `${MAX_ROWS_PER_KEY} rows or ${MAX_BYTES_PER_KEY / 2 ** 20} MiB`;
      reject(row, new ValueError(`${this.path} finds more than ${limit}; narrow its key, or join in source.sql`));
    }
    const matches = found?.rows.length ? found.rows : this.required ? [] : [undefined];
    return matches.map((cells) => ({ ...row, joined: [...(row.joined ?? []), cells] }));
  }

  private field(as: string, column: Column, source: TableOrigin | undefined): TypedField {
    const { finder, position, keyFields } = this;
    return {
      kind: 'typed',
      name: `${as}.${column.name}`,
      type: column.type,
      inputs: inputsOf(keyFields, source),
      sameInPartition: !this.effects.multiplies && keyFields.every(isSameInPartition),
      reader() {
        const place = finder.fetch(column);
        return (row) => row.joined![position]?.[place] ?? null;
      },
    };
  }
}
