import { pathToFileURL } from 'node:url';
import { commitWorkingTree, testInstallation } from '../support/package.js';

describe('installed in an empty folder from a git URL', () => {
  // Checking the declarations themselves is slow, and the release's test does that.
  testInstallation('a git URL', async () => `git+${pathToFileURL(await commitWorkingTree())}`, '--skipLibCheck');
});
