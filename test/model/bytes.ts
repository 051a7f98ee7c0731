import type { Type } from './case.js';

export type Bytes = Buffer | null;

/** The values of a tuple or UDT, or from offset 4 those of a collection. A map's keys and values alternate. */
function partsFrom(bytes: Buffer, start: number): Bytes[] {
  const parts = [];
  for (let offset = start; offset < bytes.length;) {
    const length = bytes.readInt32BE(offset);
    parts.push(length < 0 ? null : bytes.subarray(offset + 4, offset + 4 + length));
    offset += 4 + Math.max(length, 0);
  }
  return parts;
}

export const itemsOf = (collection: Buffer) => partsFrom(collection, 4);

/** Each element of a collection, or each field of a UDT or tuple. An element of a map has two parts. */
export function elementsOf({ kind, of }: Type, bytes: Buffer): Bytes[][] {
  if (kind === 'udt' || kind === 'tuple') {
    const fields = partsFrom(bytes, 0);
    return of.map((_, index) => [fields[index] ?? null]);
  }
  const items = itemsOf(bytes);
  return kind === 'map'
    ? items.flatMap((item, index) => (index % 2 ? [] : [[item, items[index + 1]]]))
    : items.map((item) => [item]);
}

export function int(value: number) {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(value);
  return bytes;
}

export function bigint(value: bigint) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigInt64BE(BigInt.asIntN(64, value));
  return bytes;
}

export const collectionOf = (elements: Buffer[][]) =>
  Buffer.concat([int(elements.length), ...elements.flat().flatMap((part) => [int(part.length), part])]);

export const integerOf = (bytes: Buffer) => BigInt.asIntN(bytes.length * 8, BigInt(`0x${bytes.toString('hex')}`));

/** For the few types that a job's constants have. */
export function encode(type: Type, value): Buffer {
  if (type.kind === 'map') {
    return collectionOf(Object.entries(value).map((entry) => entry.map((part, at) => encode(type.of[at], part))));
  }
  if (type.of) {
    return collectionOf(value.map((element) => [encode(type.of[0], element)]));
  }
  return type.kind === 'text' ? Buffer.from(value) : type.kind === 'int' ? int(value) : bigint(BigInt(value));
}

/**
 * Text that differs whenever the values do. Of keys that the server holds equal, such as 19.9 and 19.90, it keeps
 * either one, so `asKey` gives them the same text.
 */
export function render(type: Type, bytes: Bytes, asKey = false): string {
  if (bytes === null) {
    return 'null';
  }
  if (type.kind === 'text' || type.kind === 'ascii') {
    return JSON.stringify(bytes.toString());
  }
  if (bytes.length > 0 && ['tinyint', 'smallint', 'int', 'bigint', 'counter'].includes(type.kind)) {
    return String(integerOf(bytes));
  }
  if (bytes.length > 0 && type.kind === 'decimal') {
    let [digits, scale] = [integerOf(bytes.subarray(4)), bytes.readInt32BE()];
    while (asKey && digits !== 0n && digits % 10n === 0n) {
      [digits, scale] = [digits / 10n, scale - 1];
    }
    return `${digits}e${asKey && digits === 0n ? 0 : -scale}`;
  }
  if (bytes.length === 0 || !type.of || type.kind === 'vector') {
    return `0x${bytes.toString('hex')}`;
  }
  return `[${elementsOf(type, bytes).map((parts, index) => renderElement(type, parts, index, asKey))}]`;
}

function renderElement({ kind, of, frozen }: Type, parts: Bytes[], index: number, asKey = false) {
  const isStructure = kind === 'udt' || kind === 'tuple';
  const isKeyed = !frozen && (kind === 'set' || kind === 'map');
  return parts.map((part, at) => render(of[isStructure ? index : at], part, asKey || (isKeyed && at === 0))).join(':');
}
