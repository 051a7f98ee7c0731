import type { Statement } from '../cassandra/frames.js';
import type { Destination } from './destination.js';
import { remainingTtl, withoutExpired } from './expiry.js';
import { buildForm, NO_VALUE } from './forms.js';
import type { Form } from './forms.js';
import { sameTiming } from './mutation.js';
import type { Cell, Mutation, Slot, Timing } from './mutation.js';

interface Group extends Statement {
  form: Form;
  timing: Timing;
}

/** Turns mutations into as few statements as their cells' TTLs and timestamps allow. */
export class StatementBuilder {
  /** By slot id: the form of a statement that starts with that slot. */
  private readonly rowForms: Form[] = [];
  private readonly staticForms: Form[] = [];

  constructor(private readonly destination: Destination) {}

  /** `stamp` is the timestamp for cells that have none. */
  append(statements: Statement[], mutation: Mutation, now: number, stamp?: bigint): void {
    const first = statements.length;
    for (const cell of withoutExpired(mutation.cells, now, this.destination)) {
      const group =
        findGroup(statements as Group[], first, cell) ?? this.addGroup(statements, mutation, cell, now, stamp);
      const position = group.form.positions[cell.slot.id]!;
      if (position !== NO_VALUE) {
        group.values[position] = cell.value;
      }
    }
  }

  formFor(slot: Slot, isStatic: boolean): Form {
    const forms = isStatic ? this.staticForms : this.rowForms;
    const known = forms[slot.id];
    if (known) {
      return known;
    }
    const { options, partitionColumns } = this.destination;
    const slots = this.companionsOf(slot, isStatic);
    const form = buildForm(this.destination, isStatic ? options.key.slice(0, partitionColumns) : options.key, slots);
    (slot.operation === 'mark' ? [slot] : slots).forEach(({ id }) => (forms[id] = form));
    return form;
  }

  /** The declared slots share one statement; any other is rare, and has its own. */
  private companionsOf(slot: Slot, isStatic: boolean): Slot[] {
    const { declared, options } = this.destination;
    // A conditional write must be one statement, statics and all.
    const inScope = declared.filter(
      ({ column }) => (column!.role === 'static') === isStatic || (options.conditional && !isStatic),
    );
    if (slot.operation === 'mark') {
      return [slot, ...inScope.filter(({ operation }) => operation === 'overwrite')];
    }
    return inScope.includes(slot) && slot.operation !== 'delete' ? inScope : [slot];
  }

  private addGroup(
    statements: Statement[],
    { key, isStatic }: Mutation,
    { slot, timing }: Cell,
    now: number,
    stamp?: bigint,
  ): Group {
    const form = this.formFor(slot, isStatic);
    const values = form.blank.slice();
    for (let index = 0; index < key.length; index++) {
      values[form.keyAt + index] = key[index];
    }
    if (form.ttlAt >= 0) {
      values[form.ttlAt] = remainingTtl(timing, now);
    }
    if (form.timestampAt >= 0) {
      values[form.timestampAt] = timing.timestamp ?? stamp;
    }
    const group = { prepared: form.prepared, values, form, timing };
    statements.push(group);
    return group;
  }
}

/** How many statements back an overwrite looks for one to join. It keeps a row of many timings from costing their square. */
const LOOK_BACK = 32;

function findGroup(groups: Group[], first: number, { slot, timing }: Cell): Group | undefined {
  // Anything but an overwrite may depend on its order, so it joins only the last statement.
  const earliest = Math.max(first, groups.length - (slot.operation === 'overwrite' ? LOOK_BACK : 1));
  for (let index = earliest; index < groups.length; index++) {
    const group = groups[index]!;
    const position = group.form.positions[slot.id];
    if (
      position !== undefined &&
      sameTiming(group.timing, timing) &&
      group.values[position] === group.form.blank[position]
    ) {
      return group;
    }
  }
  return undefined;
}
