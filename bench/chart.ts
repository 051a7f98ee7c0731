import type { Row } from './report.js';

const LINE = 22;
const LABELS = 190;
const PANEL = 300;
const BAR = 235;
const PANELS = [
  ['wall', 'Wall time, seconds'],
  ['clientCpu', 'Client CPU, seconds'],
] as const;

/** Bars for the workloads that Spark does too, each workload on its own scale. */
export function chartOf(all: Row[]): string {
  const groups = [...new Set(all.map(({ workload }) => workload))].map((name) =>
    all.filter(({ workload }) => workload === name),
  );
  const shapes = PANELS.map(([, title], panel) => text(LABELS + panel * PANEL, LINE, title, 'bold'));
  let y = LINE;
  for (const rows of groups.filter((group) => group.some(({ client }) => client.startsWith('spark')))) {
    y += LINE / 2;
    shapes.push(text(10, y + LINE, rows[0]!.workload, 'bold'));
    for (const row of rows) {
      y += LINE;
      shapes.push(
        text(95, y, row.client),
        ...PANELS.flatMap(([field], panel) => bar(LABELS + panel * PANEL, y, row, rows, field)),
      );
    }
  }
  const size = `width="${LABELS + 2 * PANEL}" height="${y + LINE}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13">\n<rect ${size} fill="white"/>\n${shapes.join('\n')}\n</svg>\n`;
}

function bar(x: number, y: number, row: Row, group: Row[], field: 'wall' | 'clientCpu'): string[] {
  const width = Math.round((BAR * row[field]) / Math.max(...group.map((other) => other[field])));
  const fill = row.client === 'cassjob' ? '#1f6feb' : '#afb8c1';
  return [
    `<rect x="${x}" y="${y - 13}" width="${width}" height="16" fill="${fill}"/>`,
    text(x + width + 6, y, row[field].toFixed(1)),
  ];
}

function text(x: number, y: number, content: string, weight = 'normal'): string {
  return `<text x="${x}" y="${y}" font-weight="${weight}">${content}</text>`;
}
