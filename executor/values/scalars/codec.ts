import { malformed } from '../errors.js';

/** How one scalar type is written as text. Zero-length cells are dealt with before these are called. */
export interface ScalarCodec {
  parse: (text: string) => Buffer;
  render: (cell: Buffer) => string;
}

export function ofWidth(cell: Buffer, width: number, typeName: string): Buffer {
  if (cell.length !== width) {
    throw malformed(typeName);
  }
  return cell;
}
