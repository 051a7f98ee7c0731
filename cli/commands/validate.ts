import { EXIT } from '../exit.js';
import { loadJobs } from '../manifests/jobs.js';

export async function validate(files: string[]): Promise<number> {
  for (const { kind, name } of await loadJobs(files)) {
    console.log(`${kind} ${name} is valid.`);
  }
  return EXIT.done;
}
