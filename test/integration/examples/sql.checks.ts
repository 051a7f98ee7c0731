import type { Checks } from './check.js';

const asText = (rows: object[]) => rows.map((row) => Object.values(row).join(' ')).sort();

export const checks: Checks = {
  'backfill-column': {
    async verify({ cql }) {
      expect(asText(await cql('SELECT id, total FROM shop.order_lines'))).toEqual(['1 59.97', '2 2.5', '3 9']);
    },
  },
  'purge-old-rows': {
    async verify({ cql }) {
      expect(asText(await cql('SELECT id FROM shop.carts'))).toEqual(['2', '3']);
    },
  },
  denormalise: {
    async verify({ cql }) {
      expect(asText(await cql('SELECT * FROM shop.orders_by_country'))).toEqual([
        'FR 101 Bakery flour',
        'FR 103 Bakery yeast',
        'IT 102 Cafe coffee',
      ]);
    },
  },
  'roll-up': {
    async verify({ cql }) {
      expect(asText(await cql('SELECT * FROM shop.daily_sales'))).toEqual([
        'north 2025-03-01 2 14.75',
        'north 2025-03-02 1 7',
        'south 2025-03-01 1 1.99',
      ]);
    },
  },
};
