import { compareCells, quoteName } from '../../values/index.js';
import type { CqlType } from '../../values/index.js';
import type { Column } from '../table.js';
import { midpoint } from './midpoint.js';

/** After this many failures from one start, that value is read alone. Text and decimals could be halved for ever. */
const FAILURES_BEFORE_DESCENT = 8;
const MAX_CUTS = 4096;

interface Bound {
  value: Buffer;
  isInclusive: boolean;
}

/** Rows whose clustering key starts with `prefix`, and whose next column lies between two bounds in stored order. */
export interface ClusteringSlice {
  prefix: Buffer[];
  start?: Bound;
  end?: Bound;
}

/** All rows before it are read. */
export type SlicePosition = Omit<ClusteringSlice, 'end'>;

/** Walks a partition in clustering slices, and halves each slice that fails. Together they cover every row once. */
export class Slicer {
  /** For each column, the ends of the slices that have failed, the nearest last. */
  private cuts: Buffer[][] = [];
  private failuresFromStart = 0;

  constructor(
    private readonly columns: Column[],
    private readonly whole: ClusteringSlice,
    public position: SlicePosition | undefined,
  ) {}

  get slice(): ClusteringSlice {
    const { prefix, start } = this.position!;
    const cuts = this.cuts[prefix.length] ?? [];
    while (start && cuts.length > 0 && this.order(prefix.length, cuts.at(-1)!, start.value) <= 0) {
      cuts.pop();
    }
    const wholeEnd = prefix.length === this.whole.prefix.length ? this.whole.end : undefined;
    return { prefix, start, end: cuts.length > 0 ? { value: cuts.at(-1)!, isInclusive: false } : wholeEnd };
  }

  /** The WHERE conditions of the current slice, and their values. */
  get conditions(): { cql: string[]; values: Buffer[] } {
    const { prefix, start, end } = this.slice;
    const column = this.columns[prefix.length];
    const comparison = (bound: Bound | undefined, isStart: boolean): string[] =>
      bound
        ? [`${quoteName(column!.name)} ${isStart === column!.descending ? '<' : '>'}${bound.isInclusive ? '=' : ''} ?`]
        : [];
    return {
      cql: [
        ...prefix.map((_, index) => `${quoteName(this.columns[index]!.name)} = ?`),
        ...comparison(start, true),
        ...comparison(end, false),
      ],
      values: [...prefix, ...[start, end].flatMap((bound) => bound?.value ?? [])],
    };
  }

  /** The slice was read up to and including this row. */
  passRow(clustering: Buffer[]): void {
    const { prefix } = this.position!;
    this.cuts.length = Math.min(this.cuts.length, prefix.length + 1);
    this.moveAfter(clustering);
  }

  /** The slice was read to its end. `position` becomes undefined after the last one. */
  passSlice(): void {
    const { prefix } = this.position!;
    const cut = this.cuts[prefix.length]?.pop();
    if (cut) {
      this.moveTo({ prefix, start: { value: cut, isInclusive: true } });
    } else {
      this.cuts.length = Math.min(this.cuts.length, prefix.length);
      this.moveAfter(prefix);
    }
  }

  /** Returns false if the slice cannot be made smaller. */
  narrow(): boolean {
    const { prefix, start, end } = this.slice;
    const column = this.columns[prefix.length];
    if (!column) {
      return false;
    }
    const cuts = (this.cuts[prefix.length] ??= []);
    const [low, high] = column.descending ? [end, start] : [start, end];
    const mayCut = cuts.length < MAX_CUTS;
    const middle = mayCut ? cutBetween(column.type, low?.value, high?.value) : undefined;
    if (start?.isInclusive && (!middle || ++this.failuresFromStart > FAILURES_BEFORE_DESCENT)) {
      this.moveTo({ prefix: [...prefix, start.value] });
      return true;
    }
    const cut = middle ?? (mayCut && end?.isInclusive ? end.value : undefined);
    return cut !== undefined && cuts.push(cut) > 0;
  }

  private moveAfter(key: Buffer[]): void {
    const isInside = key.length > this.whole.prefix.length;
    this.moveTo(isInside ? { prefix: key.slice(0, -1), start: { value: key.at(-1)!, isInclusive: false } } : undefined);
  }

  private moveTo(position: SlicePosition | undefined): void {
    this.position = position;
    this.failuresFromStart = 0;
  }

  private order(depth: number, left: Buffer, right: Buffer): number {
    const { type, descending } = this.columns[depth]!;
    return compareCells(type, left, right) * (descending ? -1 : 1);
  }
}

/** An empty value is below all others of its type. Strings often have it, so it is their last cut. */
function cutBetween(type: CqlType, low: Buffer | undefined, high: Buffer | undefined): Buffer | undefined {
  if (high?.length === 0) {
    return undefined;
  }
  const lowest = !low && ['text', 'ascii', 'blob'].includes(type.kind) ? Buffer.alloc(0) : undefined;
  return midpoint(type, low?.length ? low : undefined, high) ?? lowest;
}
