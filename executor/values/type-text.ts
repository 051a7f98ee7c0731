import { ValueError } from './errors.js';
import { quoteString, quoteWhereNeeded } from './keywords.js';
import { Scanner } from './scanner.js';
import { NATIVE_TYPES, type CqlType, type UdtType } from './types.js';

export type FindUdt = (name: string, keyspace?: string) => Omit<UdtType, 'frozen'> | undefined;

export const MAX_DEPTH = 64;
const MAX_DIMENSIONS = 2 ** 31 - 1;
const WORD = /[a-z][a-z0-9_]*/iy;

export function parseType(text: string, findUdt: FindUdt): CqlType {
  const scanner = new Scanner(text, 'CQL type');
  const type = new TypeParser(scanner, findUdt).type(0);
  scanner.expectEnd();
  return type;
}

class TypeParser {
  constructor(
    private readonly scanner: Scanner,
    private readonly findUdt: FindUdt,
  ) {}

  type(depth: number): CqlType {
    if (depth > MAX_DEPTH) {
      throw new ValueError(`the type is nested more than ${MAX_DEPTH} deep; flatten it`);
    }
    const className = this.scanner.quoted("'");
    if (className !== undefined) {
      return { kind: 'custom', className };
    }
    const isQuoted = this.scanner.peek() === '"';
    const name = this.name();
    if (this.scanner.accept('.')) {
      return this.udt(this.name(), name);
    }
    if (isQuoted) {
      return this.udt(name);
    }
    if (this.scanner.accept('<')) {
      return this.parameterized(name, depth + 1);
    }
    const kind = name === 'varchar' ? 'text' : NATIVE_TYPES.find((native) => native === name);
    return kind ? { kind } : this.udt(name);
  }

  private name(): string {
    const name = this.scanner.quoted('"') ?? this.scanner.match(WORD)?.toLowerCase();
    if (!name) {
      throw this.scanner.expected('the name of a type');
    }
    return name;
  }

  private udt(name: string, keyspace?: string): CqlType {
    const found = this.findUdt(name, keyspace);
    if (!found) {
      const fullName = keyspace === undefined ? name : `${keyspace}.${name}`;
      throw new ValueError(
        `there is no type ${fullName}; use a CQL type such as text or list<int>, or create it first`,
      );
    }
    return { ...found, frozen: false };
  }

  private parameterized(name: string, depth: number): CqlType {
    if (name === 'vector') {
      return this.vector(depth);
    }
    const parameters = this.scanner.separated('>', () => this.type(depth));
    const [first, second] = parameters;
    if (name === 'tuple' && first) {
      return { kind: 'tuple', elements: parameters.map(freeze) };
    }
    if (name === 'map' && first && second && parameters.length === 2) {
      return { kind: 'map', key: freeze(first), value: freeze(second), frozen: false };
    }
    if ((name === 'list' || name === 'set') && first && !second) {
      return { kind: name, element: freeze(first), frozen: false };
    }
    if (name === 'frozen' && first && !second) {
      return freeze(first);
    }
    throw new ValueError(
      `not a valid CQL type: ${name}<…> is none of list<T>, set<T>, map<K, V>, tuple<T, …>, vector<T, N> and frozen<T>`,
    );
  }

  private vector(depth: number): CqlType {
    const element = freeze(this.type(depth));
    this.scanner.expect(',');
    const dimensions = Number(this.scanner.match(/\d+/y));
    if (!(dimensions >= 1 && dimensions <= MAX_DIMENSIONS)) {
      throw this.scanner.expected('a positive number of dimensions');
    }
    this.scanner.expect('>');
    return { kind: 'vector', element, dimensions };
  }
}

/** The type as it is inside another, or in a primary key. */
export function freeze(type: CqlType): CqlType {
  switch (type.kind) {
    case 'list':
    case 'set':
      return { ...type, element: freeze(type.element), frozen: true };
    case 'map':
      return { ...type, key: freeze(type.key), value: freeze(type.value), frozen: true };
    case 'udt':
      return { ...type, fields: type.fields.map(({ name, type }) => ({ name, type: freeze(type) })), frozen: true };
    default:
      return type;
  }
}

export function formatType(type: CqlType): string {
  const bare = formatUnfrozen(type);
  return 'frozen' in type && type.frozen ? `frozen<${bare}>` : bare;
}

function formatInner(type: CqlType): string {
  return 'frozen' in type ? `frozen<${formatUnfrozen(type)}>` : formatUnfrozen(type);
}

function formatUnfrozen(type: CqlType): string {
  switch (type.kind) {
    case 'list':
    case 'set':
      return `${type.kind}<${formatInner(type.element)}>`;
    case 'map':
      return `map<${formatInner(type.key)}, ${formatInner(type.value)}>`;
    case 'tuple':
      return `tuple<${type.elements.map(formatInner).join(', ')}>`;
    case 'vector':
      return `vector<${formatInner(type.element)}, ${type.dimensions}>`;
    case 'udt':
      return quoteWhereNeeded(type.name);
    case 'custom':
      return quoteString(type.className);
    default:
      return type.kind;
  }
}
