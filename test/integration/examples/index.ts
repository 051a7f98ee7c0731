import { readdirSync } from 'node:fs';
import type { Checks } from './check.js';

/** By the example's name. Each *.checks.ts in this folder exports some as `checks`. */
export const checks: Checks = Object.assign(
  {},
  ...readdirSync(__dirname)
    .filter((file) => file.endsWith('.checks.ts'))
    .map((file) => jest.requireActual(`./${file}`).checks),
);
