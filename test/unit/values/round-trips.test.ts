import fc from 'fast-check';
import {
  compareCells,
  conversionFor,
  formatType,
  freeze,
  fromJavaScript,
  parseText,
  parseType,
  renderLiteral,
  renderText,
  toJavaScript,
  ValueError,
  type CqlType,
} from '../../../executor/values/index.js';
import { isScalar } from '../../../executor/values/scalars/index.js';
import { arbitraryCell, arbitraryType, arbitraryValue, seeded, udtsIn } from '../../support/arbitraries.js';
import { typeOf } from './support.js';

const settings = { ...seeded, numRuns: 1500 };

test('a type is parsed back from its text', () => {
  const property = fc.property(arbitraryType({ depth: 3 }), (type) => {
    expect(parseType(formatType(type), (name) => udtsIn(type).find((udt) => udt.name === name))).toEqual(type);
  });
  fc.assert(property, { ...settings, numRuns: 300 });
});

test.each(['asIs', 'camelCase'] as const)(
  'every value comes back from JavaScript named %s, byte for byte',
  (naming) => {
    const property = fc.property(arbitraryValue(3), ([type, cell]) =>
      fromJavaScript(type, toJavaScript(type, cell, naming)).equals(cell),
    );
    fc.assert(property, settings);
  },
);

test('every scalar comes back from its text, byte for byte', () => {
  const property = fc.property(arbitraryValue(0), ([type, cell]) =>
    parseText(type, renderText(type, cell)).equals(cell),
  );
  fc.assert(property, { ...settings, numRuns: 10_000 });
});

test('every collection, tuple, UDT and vector comes back from its literal', () => {
  const property = fc.property(arbitraryValue(3), ([type, cell]) => {
    fc.pre(!isScalar(type));
    return compareCells(type, parseText(type, renderLiteral(type, cell)), cell) === 0;
  });
  fc.assert(property, settings);
});

test('a type needs no conversion to itself, frozen or not', () => {
  const property = fc.property(arbitraryType({ depth: 3 }), (type) => {
    expect([conversionFor(type, freeze(type)), conversionFor(freeze(type), type)]).toEqual([
      { kind: 'same' },
      { kind: 'same' },
    ]);
  });
  fc.assert(property, { ...settings, numRuns: 300 });
});

function convertOrRefuse(from: CqlType, to: CqlType, cell: Buffer): Buffer | undefined {
  const conversion = conversionFor(from, to);
  try {
    return conversion.kind === 'convert' ? conversion.convert(cell) : conversion.kind === 'same' ? cell : undefined;
  } catch (error) {
    expect(error).toBeInstanceOf(ValueError);
    return undefined;
  }
}

test('a number that converts to an integer or a binary fraction keeps its value exactly', () => {
  const kinds = fc.constantFrom(...['tinyint', 'smallint', 'int', 'bigint', 'varint', 'float', 'double'].map(typeOf));
  const source = kinds.chain((type) => fc.tuple(fc.constant(type), arbitraryCell(type, { ordinary: true })));
  const property = fc.property(source, kinds, ([from, cell], to) => {
    const converted = convertOrRefuse(from, to, cell);
    fc.pre(converted !== undefined);
    // JavaScript compares a bigint with a number by their exact values.
    const [before, after] = [toJavaScript(from, cell, 'asIs'), toJavaScript(to, converted, 'asIs')];
    return (before <= after && before >= after) || Object.is(before, after);
  });
  fc.assert(property, { ...settings, numRuns: 5000 });
});

test('any conversion gives a value of the target type, or a ValueError', () => {
  const property = fc.property(arbitraryValue(1), arbitraryType({ depth: 1 }), ([from, cell], to) => {
    const converted = convertOrRefuse(from, to, cell);
    return !converted || fromJavaScript(to, toJavaScript(to, converted, 'asIs')).equals(converted);
  });
  fc.assert(property, { ...settings, numRuns: 5000 });
});

test('any text or bytes give a value or a ValueError', () => {
  const text = fc.string({ unit: fc.constantFrom(...`[]{}(),:'"-+.eE019 TZPx`, 'null', 'blobAsInt(', '2024-01-01') });
  const property = fc.property(arbitraryType({ depth: 2 }), text, fc.uint8Array(), (type, given, bytes) => {
    for (const action of [() => parseText(type, given), () => renderText(type, Buffer.from(bytes))]) {
      try {
        action();
      } catch (error) {
        expect(error).toBeInstanceOf(ValueError);
      }
    }
  });
  fc.assert(property, { ...settings, numRuns: 3000 });
});
