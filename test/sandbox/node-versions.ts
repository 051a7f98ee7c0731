import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { canProvideEnvironment, ensureEnvironment } from './conda.js';
import { checkoutDirectory } from './paths.js';

function versionIn(file: string, pattern: RegExp): string {
  const version = pattern.exec(readFileSync(join(checkoutDirectory, file), 'utf8'))?.[1];
  if (version === undefined) {
    throw new Error(`${file} names no version of Node, as ${pattern.source}`);
  }
  return version;
}

/** The oldest Node that `engines` allows. */
export function oldestNode(): Promise<string> {
  return ensureNode(versionIn('package.json', /"node": ">=([\d.]+)"/));
}

/** The Node of the Dockerfile's base image. */
export function imageNode(): Promise<string> {
  return ensureNode(versionIn('Dockerfile', /^ARG BASE=node:(\d+)/m));
}

/** Returns the program. Without micromamba, this process's own stands in, except with CI=true. */
async function ensureNode(version: string): Promise<string> {
  const name = `nodejs-${version}`;
  if (`${process.versions.node}.`.startsWith(`${version}.`)) {
    return process.execPath;
  }
  if (!canProvideEnvironment(name) && process.env.CI !== 'true') {
    console.error(`Using Node ${process.versions.node} in place of ${version}, which micromamba would fetch`);
    return process.execPath;
  }
  return join(await ensureEnvironment(name, [`nodejs=${version}`]), 'bin/node');
}
