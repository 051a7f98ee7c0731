import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const manual = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => join('docs', name));
const proseOf = (page: string) => readFileSync(page, 'utf8').replaceAll(/^```.*?^```/gms, '');

function anchorsOf(page: string) {
  const headings = proseOf(page).match(/(?<=^#+ ).+/gm) ?? [];
  return headings.map((heading) =>
    heading
      .toLowerCase()
      .replaceAll(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test.each(['README.md', 'CONTRIBUTING.md', ...manual])('every link of %s leads somewhere', (page) => {
  const broken = (proseOf(page).match(/(?<=\]\()(?!https?:)[\w./#-]+(?=\))/g) ?? []).filter((link) => {
    const [path, anchor] = link.split('#');
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('the README links every page', () => {
  expect(manual.filter((page) => !proseOf('README.md').includes(`(${page})`))).toEqual([]);
});

test('every reason of an error or a warning is on the troubleshooting page', () => {
  const sources = ['api', 'executor'].flatMap((root) =>
    readdirSync(root, { recursive: true, encoding: 'utf8' })
      .filter((name) => name.endsWith('.ts'))
      .map((name) => readFileSync(join(root, name), 'utf8')),
  );
  const reasons = new Set(
    sources.join().match(/(?<=(?:JobError\(\s*|reason: |const [A-Z_]+ = )')(?!CassandraJob)(?:[A-Z][a-z]+){2,}(?=')/g),
  );
  expect(reasons.size).toBeGreaterThan(50);
  expect([...reasons].filter((reason) => !proseOf('docs/troubleshooting.md').includes(`\`${reason}\``))).toEqual([]);
});
