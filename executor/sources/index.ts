import { sourceKindOf } from '../../api/sources/index.js';
import type { SourceKind } from '../../api/sources/index.js';
import { clockOf } from '../cassandra/cluster.js';
import type { CompileRequest, OpenedSource } from '../pipeline/request.js';
import type { Engine } from '../sql/engine.js';
import { openTables } from './choose-tables.js';
import { InlineSource } from './inline.js';
import { liveCatalog } from './table/catalog.js';
import type { TableCatalog } from './table-rows.js';

type OpenSources = (request: CompileRequest, engine: () => Promise<Engine>) => OpenedSource[] | Promise<OpenedSource[]>;

/** Those with heavy libraries are imported on demand. */
const SOURCES: Record<SourceKind, OpenSources> = {
  table: (request) => openTables(request, liveCatalog(request)),
  rows: ({ spec, clusters }) => [{ source: new InlineSource(spec.source.rows!, clockOf(clusters)) }],
  files: async (request) => [{ source: await (await import('./files/file-source.js')).FileSource.open(request) }],
  sql: (request, engine) => openSql(request, engine, liveCatalog(request)),
  sstables: async (request) => openTables(request, await backupCatalog(request)),
  sstablesQuery: async (request, engine) => openSql(request, engine, await backupCatalog(request)),
};

async function backupCatalog(request: CompileRequest): Promise<TableCatalog> {
  return (await import('./sstable/open-backup.js')).openBackup(request);
}

async function openSql(
  request: CompileRequest,
  engine: () => Promise<Engine>,
  catalog: TableCatalog,
): Promise<OpenedSource[]> {
  const opened = await engine();
  return [await (await import('./query/query.js')).openQuery(request, opened, catalog)];
}

/** Gives one source for each pipeline of the job. */
export async function openSources(request: CompileRequest, engine: () => Promise<Engine>): Promise<OpenedSource[]> {
  return SOURCES[sourceKindOf(request.spec)](request, engine);
}
