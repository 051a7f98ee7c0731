import { writeFileSync } from 'node:fs';
import { Argument, Option, program } from 'commander';
import { runProgram } from '../scripts/program.js';
import { startCassandra } from '../test/sandbox/cassandra/index.js';
import { ensureTools } from '../test/sandbox/prerequisites.js';
import { describeBackups } from './backups.js';
import { Bench } from './bench.js';
import type { Result } from './bench.js';
import { chartOf } from './chart.js';
import { describeDistance, DISTANT_SIDES, ROUND_TRIPS_MS, runDistant } from './distance.js';
import type { DistantRun } from './distance.js';
import { FileJobs } from './file-jobs.js';
import { CONTENDERS, describeForeground, prepareForeground, runForeground } from './foreground.js';
import type { ForegroundRun } from './foreground.js';
import { describeMemory, MEMORY_CASES } from './memory.js';
import { paceChartOf } from './pace-chart.js';
import { measurePlanning } from './planning.js';
import { describeRows, markdownTable, mediansOf, noteRun } from './report.js';
import type { Row } from './report.js';
import { describeRetention } from './retention.js';
import { SERVERS } from './servers.js';
import type { ServerName } from './servers.js';
import { describeSparkExports } from './spark-exports.js';
import { WORKLOADS } from './workloads.js';
import type { Workload } from './workloads.js';

interface Options {
  rows: number;
  runs: number;
  clients?: string[];
  baseline?: string;
  chart?: string;
  paceChart?: string;
  servers: ServerName[];
  tables?: string[];
  files?: string;
}

const PARTS = [
  ...Object.keys(WORKLOADS),
  'backups',
  'distance',
  'foreground',
  'retention',
  'planning',
  'memory',
  'spark-exports',
];

/** Every client starts cold, as it does for a user. The warm-up is for the server, which all of them share. */
async function compare(bench: Bench, name: string, workload: Workload, { runs, clients }: Options): Promise<Row[]> {
  const chosen = workload.clients.filter((client) => clients?.includes(client) ?? true);
  const results = new Map(
    (bench.baseline ? [...chosen, 'baseline' as const] : chosen).map((client) => [client, [] as Result[]]),
  );
  await bench.prepare(workload);
  if (!workload.isLong) {
    await bench.run(workload, 'cassjob');
  }
  for (let round = 1; round <= runs; round++) {
    for (const [client, earlier] of results) {
      const result = await bench.run(workload, client);
      earlier.push(result);
      noteRun({ workload: name, client, ...result });
    }
  }
  return [...results].map(([client, measured]) => mediansOf(name, client, measured));
}

async function compareAll(names: string[], options: Options): Promise<void> {
  const bench = await Bench.start(options.rows);
  bench.baseline = options.baseline;
  const rows: Row[] = [];
  try {
    for (const name of names) {
      rows.push(...(await compare(bench, name, WORKLOADS[name]!, options)));
    }
  } finally {
    console.log(`${describeRows(rows)}\n`);
    if (options.chart) {
      writeFileSync(options.chart, chartOf(rows));
    }
    await bench.stop();
  }
}

async function compareDistances({ rows, runs, tables }: Options): Promise<void> {
  const bench = await Bench.start(rows);
  const results: DistantRun[] = [];
  try {
    for (const [workload, sides] of Object.entries(DISTANT_SIDES).filter(([name]) => tables?.includes(name) ?? true)) {
      const cases = sides.flatMap((side) => ROUND_TRIPS_MS.map((roundTripMs) => ({ workload, side, roundTripMs })));
      await bench.prepare(WORKLOADS[workload]!);
      await bench.run(WORKLOADS[workload]!, 'cassjob');
      for (const each of inRounds(cases, runs)) {
        results.push(await runDistant(bench, each));
      }
    }
  } finally {
    console.log(`${describeDistance(results)}\n`);
    await bench.stop();
  }
}

async function comparePaces(options: Options): Promise<void> {
  const { rows, runs, servers, clients, tables = ['users', 'events'], paceChart } = options;
  const contenders = CONTENDERS.filter((contender) => clients?.includes(contender) ?? true);
  const results: ForegroundRun[] = [];
  for (const server of servers) {
    const bench = await Bench.start(rows, SERVERS[server]);
    try {
      for (const table of tables) {
        await prepareForeground(bench, table);
        for (const contender of inRounds(contenders, runs)) {
          results.push(await runForeground(bench, { server, table, contender }));
        }
      }
    } finally {
      await bench.stop();
    }
  }
  console.log(describeForeground(results));
  if (paceChart) {
    writeFileSync(paceChart, paceChartOf(results));
  }
}

function inRounds<Item>(items: Item[], rounds: number): Item[] {
  return Array.from({ length: rounds }, () => items).flat();
}

async function withFileJobs(describe: (jobs: FileJobs) => Promise<string>): Promise<void> {
  const node = await startCassandra({ heap: '4g', tuning: 'none' });
  try {
    console.log(`${await FileJobs.with(node, describe)}\n`);
  } finally {
    await node.stop();
  }
}

async function main(chosen: string[], options: Options): Promise<void> {
  const parts = chosen.length > 0 ? chosen : PARTS;
  const workloads = parts.filter((part) => part in WORKLOADS);
  await ensureTools(['time']);
  if (parts.includes('planning')) {
    console.log(`${markdownTable(['Ring', 'Seconds', 'Most ÷ least work', 'kB of ranges'], measurePlanning())}\n`);
  }
  if (workloads.length > 0) {
    await compareAll(workloads, options);
  }
  if (parts.includes('memory')) {
    const cases = MEMORY_CASES.filter(({ file }) => new RegExp(options.files ?? '').test(file));
    await withFileJobs((jobs) => describeMemory(jobs, options.rows, cases));
  }
  if (parts.includes('spark-exports')) {
    await withFileJobs(describeSparkExports);
  }
  if (parts.includes('backups')) {
    console.log(`${await describeBackups(options.rows, options.runs)}\n`);
  }
  if (parts.includes('distance')) {
    await compareDistances(options);
  }
  if (parts.includes('retention')) {
    console.log(`${await describeRetention(options.servers)}\n`);
  }
  if (parts.includes('foreground')) {
    await comparePaces(options);
  }
}

await runProgram(
  program
    .name('npm run bench --')
    .description('Runs cassjob and its rivals in turn on one Cassandra, checks each result, and prints the medians.')
    .addArgument(new Argument('[parts...]', 'default: all').choices(PARTS))
    .option('--rows <count>', 'rows in a table', Number, 1_000_000)
    .option('--runs <count>', 'runs of each client', Number, 3)
    .option('--clients <names>', 'only these, separated by commas', (names) => names.split(','))
    .option('--baseline <checkout>', 'also run the build in that checkout, to compare a change with it')
    .option('--files <pattern>', 'for memory, only the files whose names match, such as csv|json')
    .option('--chart <file>', 'write an SVG chart')
    .option('--pace-chart <file>', 'write an SVG chart of foreground')
    .addOption(
      new Option('--servers <names...>', 'for foreground and retention')
        .choices(Object.keys(SERVERS))
        .default(['parallel', 'G1', 'G1-trie']),
    )
    .addOption(
      new Option('--tables <workloads...>', 'only these, for distance and foreground').choices(Object.keys(WORKLOADS)),
    )
    .action(main),
);
