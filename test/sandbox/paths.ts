import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const checkoutDirectory = fileURLToPath(new URL('../..', import.meta.url));

/** Downloads, builds and running servers live outside the checkout, so that all checkouts share them. */
export const cacheDirectory = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'cassjob');
