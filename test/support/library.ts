import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { deserialize } from 'node:v8';

/** Runs the body of an async function beside the built library, in a process that must end by itself. Gives its result. */
export async function runScript(body: string, input: unknown) {
  const source = `import { serialize } from 'node:v8';
    import driver from 'cassandra-driver';
    import { CassjobError, EMPTY, readRows, runJob, withSession } from 'cassjob';
    const input = ${JSON.stringify(input)};
    const result = await (async () => { ${body} })();
    console.log(serialize(result).toString('base64'));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '--eval', source], {
    timeout: 170_000,
  });
  return deserialize(Buffer.from(stdout, 'base64'));
}
