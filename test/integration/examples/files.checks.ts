import { folderWith, manifestIn, namesIn } from '../../support/files.js';
import type { Checks } from './check.js';

let volume: string;

function onVolume(files: Record<string, string>) {
  return async ({ manifest }) => {
    volume = folderWith(files);
    return manifest.replaceAll('url: /data/', `url: ${volume}/`);
  };
}

const goodLines = Array.from({ length: 200 }, (_, id) => `${id};flour;31.01.2025 12:00\n`).join('');

export const checks: Checks = {
  'export-orders': {
    prepare: onVolume({}),
    async verify() {
      const { format, rows, fields } = manifestIn(`${volume}/orders`);
      expect({ format, rows }).toEqual({ format: 'parquet', rows: 2 });
      expect(fields.map(({ name }) => name)).toEqual(expect.arrayContaining(['expiry(item)', 'writetime(item)']));
    },
  },
  'import-orders': {
    prepare: onVolume({ 'incoming/orders-1.csv': `ID;Item;Placed at\n${goodLines}200;eggs;soon\n` }),
    exitCode: 3,
    async verify({ cql, result }) {
      expect(result.status.rows).toMatchObject({ written: 200, bad: 1 });
      expect(await cql('SELECT item, placed_at FROM shop.orders WHERE id = 7')).toEqual([
        { item: 'flour', placed_at: new Date('2025-01-31T11:00:00Z') },
      ]);
      expect(namesIn(`${volume}/rejected`)).toHaveLength(1);
    },
  },
};
