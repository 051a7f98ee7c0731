import { putBytes } from '../../cassandra/frames.js';
import type { CellPage, Slice } from '../../cassandra/raw-page.js';

const LENGTH_BYTES = 4;

/** The cells of a page, each after its length. The page lies in a buffer that it shares with other replies. */
export function packRows(page: CellPage, columns: number): Buffer {
  const packed = Buffer.allocUnsafe(page.bytes + page.rowCount * columns * LENGTH_BYTES);
  let at = 0;
  for (let row = 0; row < page.rowCount; row++) {
    for (let column = 0; column < columns; column++) {
      const cell = page.cell(row, column);
      at = packed.writeInt32BE(cell ? cell.end - cell.start : -1, at);
      at = cell ? putBytes(packed, at, cell.buffer, cell.start, cell.end) : at;
    }
  }
  return packed.subarray(0, at);
}

export function unpackRows(buffer: Buffer, columns: number): (Slice | null)[][] {
  const rows: (Slice | null)[][] = [];
  let end = 0;
  while (end < buffer.length) {
    const cells = new Array<Slice | null>(columns);
    for (let column = 0; column < columns; column++) {
      const length = buffer.readInt32BE(end);
      const start = end + LENGTH_BYTES;
      end = start + Math.max(length, 0);
      cells[column] = length < 0 ? null : { buffer, start, end };
    }
    rows.push(cells);
  }
  return rows;
}
