import driver from 'cassandra-driver';
import fc from 'fast-check';
import { formatType, isMultiCell, quoteName, splitFields, type CqlType } from '../../executor/values/index.js';
import { arbitraryCell, arbitraryType, createTypeStatements, seeded } from '../support/arbitraries.js';
import { useCassandra } from '../support/cassandra.js';
import { elementsOf, HOUR, THEN } from '../support/cells.js';
import { jobsOn } from '../support/cli.js';

const TABLES = 12;
const WRITES = 60;

const clientOptions = { isMetadataSyncEnabled: false };
const source = useCassandra({ clientOptions });
const target = useCassandra({ clientOptions });

interface Column {
  name: string;
  type: CqlType;
}

function columns(prefix: string, minLength: number, maxLength: number, type: fc.Arbitrary<CqlType>) {
  return fc
    .array(type, { minLength, maxLength, size: 'max' })
    .map((types) => types.map((each, index): Column => ({ name: `${prefix}${index}`, type: each })));
}

const keyType = arbitraryType({ depth: 1, forKey: true });
const anyType = arbitraryType({ depth: 2 });
const valueType = fc.oneof(anyType, anyType.filter(isMultiCell));

const shapes = fc
  .record({
    partition: columns('p', 1, 2, keyType),
    clustering: columns('c', 0, 2, keyType),
    statics: columns('s', 0, 2, valueType),
    regular: columns('v', 0, 6, valueType),
    descending: fc.boolean(),
  })
  .map((shape) => (shape.clustering.length > 0 ? shape : { ...shape, statics: [] }));

/** A few keys, so that most rows are made of several writes. */
function keysOf(key: Column[], forKey: boolean) {
  const cells = fc.tuple(...key.map(({ type }) => arbitraryCell(type, { forKey, ordinary: true })));
  return fc.array(cells, { minLength: 4, maxLength: 4 });
}

function changesOf(some: Column[]) {
  const changes = some.map((column) =>
    fc.record({
      column: fc.constant(column),
      how: fc.constantFrom('overwrite', 'append', 'append', 'prepend'),
      cell: fc.option(arbitraryCell(column.type), { freq: 8 }),
    }),
  );
  return fc.tuple(...changes.map((change) => fc.option(change, { freq: 2 }))).map((all) => all.filter(Boolean));
}

const tables = fc.sample(
  shapes.chain((shape) => {
    const write = fc.record({
      partition: fc.nat(3),
      row: fc.nat(3),
      hours: fc.constantFrom(0, 0, 1, 2, 500),
      offset: fc.nat(20),
      inserts: fc.boolean(),
      changes: changesOf([...shape.statics, ...shape.regular]),
    });
    return fc.record({
      shape: fc.constant(shape),
      partitions: keysOf(shape.partition, true),
      rows: keysOf(shape.clustering, false),
      writes: fc.array(write, { minLength: WRITES, maxLength: WRITES }),
    });
  }),
  { ...seeded, numRuns: TABLES, unbiased: true },
);

type Table = (typeof tables)[number];

const names = (some: Column[]) => some.map(({ name }) => name).join(', ');
const valueColumns = ({ shape }: Table) => [...shape.statics, ...shape.regular];

async function create(db: typeof source, name: string, { shape }: Table, options: string) {
  const { partition, clustering, statics, regular, descending } = shape;
  const all = [...partition, ...clustering, ...statics, ...regular];
  for (const statement of new Set(all.flatMap(({ type }) => createTypeStatements(type)))) {
    await db.cql(statement);
  }
  const definitions = all.map(
    (column) => `${column.name} ${formatType(column.type)}${statics.includes(column) ? ' STATIC' : ''}`,
  );
  const key = [`(${names(partition)})`, ...clustering.map((column) => column.name)].join(', ');
  const order = descending && clustering.length > 0 ? ' AND CLUSTERING ORDER BY (c0 DESC)' : '';
  await db.cql(`CREATE TABLE ${name} (${definitions.join(', ')}, PRIMARY KEY (${key})) WITH ${options}${order}`);
}

function assignmentOf({ column: { name, type }, how, cell }): [string, Buffer | null] {
  if (!cell || !isMultiCell(type) || how === 'overwrite') {
    return [`${name} = ?`, cell];
  }
  if (type.kind === 'udt') {
    const fields = splitFields(cell, type.fields.length);
    const index = how === 'append' ? fields.findIndex(Boolean) : fields.findLastIndex(Boolean);
    return [`${name}.${quoteName(type.fields[index].name)} = ?`, fields[index]];
  }
  return [type.kind === 'list' && how === 'prepend' ? `${name} = ? + ${name}` : `${name} = ${name} + ?`, cell];
}

/** The last partition gets only statics, where the table has any. */
async function fill(name: string, { shape, partitions, rows, writes }: Table) {
  for (const { partition, row, hours, offset, inserts, changes } of writes) {
    const staticOnly = partition === 3 && shape.statics.length > 0;
    const assignments = changes.filter(({ column }) => !staticOnly || shape.statics.includes(column)).map(assignmentOf);
    const ofRow = !staticOnly && changes.some(({ column }) => shape.regular.includes(column));
    const using = `USING TTL ${hours * HOUR} AND TIMESTAMP ${THEN + offset}`;
    const wholeKey = [...shape.partition, ...shape.clustering];
    if (inserts && !staticOnly) {
      const cql = `INSERT INTO ${name} (${names(wholeKey)}) VALUES (${wholeKey.map(() => '?').join(', ')}) ${using}`;
      await source.client.execute(cql, [...partitions[partition], ...rows[row]]);
    }
    if (assignments.length > 0) {
      const where = (ofRow ? wholeKey : shape.partition).map((column) => `${column.name} = ?`).join(' AND ');
      const cql = `UPDATE ${name} ${using} SET ${assignments.map(([text]) => text).join(', ')} WHERE ${where}`;
      await source.client.execute(cql, [
        ...assignments.map(([, cell]) => cell),
        ...partitions[partition],
        ...(ofRow ? rows[row] : []),
      ]);
    }
  }
}

const forEachCell = (cells, change) =>
  Array.isArray(cells) ? cells.map((cell) => cell && change(cell)) : cells && change(cells);

/** Every value in hex, with its writetime and its TTL in hours. */
async function contents(db: typeof source, name: string, table: Table) {
  const lives = valueColumns(table).map((column) => `${column.name}, ttl(${column.name}), writetime(${column.name})`);
  const selectors = [names([...table.shape.partition, ...table.shape.clustering]), ...lives].join(', ');
  const decode = jest.spyOn(driver.Encoder.prototype, 'decode').mockImplementation((cell) => cell && Buffer.from(cell));
  const rows = await db.cql(`SELECT ${selectors} FROM ${name}`).finally(() => decode.mockRestore());
  const readable = (selector: string, cell: Buffer | null) => {
    const [, name, column] = /^(ttl|writetime)\((.*)\)$/.exec(selector) ?? [];
    if (!cell || !name) {
      return cell && cell.toString('hex');
    }
    const { type } = valueColumns(table).find((each) => each.name === column);
    return forEachCell(isMultiCell(type) ? elementsOf(cell) : cell, (bytes) =>
      name === 'ttl' ? Math.round(bytes.readInt32BE() / HOUR) : Number(bytes.readBigInt64BE()),
    );
  };
  return rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([selector, cell]) => [selector, readable(selector, cell)])),
  );
}

async function expectTargetToHold(expected: (rows: Record<string, unknown>[]) => object[]) {
  for (const [index, table] of tables.entries()) {
    const types = valueColumns(table).map(({ name, type }) => `${name} ${formatType(type)}`);
    const rows = expected(await contents(source, `t${index}`, table));
    expect({ types, rows: await contents(target, `t${index}`, table) }).toEqual({ types, rows });
  }
}

test('random tables are copied exactly, twice, and then given an expiry in place with no value changed', async () => {
  await Promise.all(
    tables.map(async (table, index) => {
      await create(source, `t${index}`, table, 'default_time_to_live = 0');
      await create(target, `t${index}`, table, `default_time_to_live = ${9 * HOUR}`);
      await fill(`t${index}`, table);
    }),
  );
  for (const pageRows of [2, 100]) {
    const { status } = await jobsOn(source).succeed({
      source: { tables: ['*'], pageRows },
      target: { keyspace: target.keyspace, ttl: { preserve: true }, writetime: { preserve: true } },
    });
    expect(status.rows.written).toBeGreaterThan(3 * TABLES);
    await expectTargetToHold((rows) => rows);
  }

  const value = Math.round(Date.now() / 1000 - THEN / 1e6) + 77 * HOUR;
  await jobsOn(target).succeed({
    source: { tables: ['*'], pageRows: 2 },
    target: { ttl: { value, since: 'writetime' }, exclusive: true },
  });
  await expectTargetToHold((rows) =>
    rows.map((row) => {
      const lives = Object.keys(row)
        .flatMap((selector) => /^writetime\((.*)\)$/.exec(selector)?.[1] ?? [])
        .flatMap((name) => [
          [`ttl(${name})`, forEachCell(row[`writetime(${name})`], () => 77)],
          [`writetime(${name})`, forEachCell(row[`writetime(${name})`], (at) => at + 1)],
        ]);
      return { ...row, ...Object.fromEntries(lives) };
    }),
  );
}, 900_000);
