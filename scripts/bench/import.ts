// RATINGS=2000000 makes a quicker run.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { FolderStore } from '../../functions/storage/folder-store.ts';
import { sumOf } from '../../functions/support/lists.ts';
import { packagePath } from '../../functions/support/release.ts';
import { withConnection } from '../../functions/support/sql/duckdb.ts';
import { sqlString } from '../../functions/support/sql/quoting.ts';
import { formatBytes, formatCount } from '../../functions/support/wording.ts';
import { cached, compareInTurn, emptyFolder, type Measurement, measure, usageStats } from './measure.ts';

const RATINGS = Number(process.env.RATINGS ?? 20_000_263);
const DELIVERIES = 1_000_000;

const chance = (...of: string[]): string => `(hash(concat_ws('/', ${of.join(', ')})) % 1000000 / 1e6)`;
const oneOf = (salt: number, ...values: string[]): string =>
  `[${values.map(sqlString).join(', ')}][1 + floor(${chance('i', `${salt}`)} * ${values.length})::INT]`;

/** As in MovieLens: by user and movie, 144 ratings a user, few popular movies, and most ratings in one sitting. */
const RATINGS_SQL = `
  SELECT i // 144 + 1 AS userId,
    (1 + i % 144 + floor(pow((i % 144 + ${chance('i', '1')}) / 144, 4) * 27000) * 4)::INT AS movieId,
    ${oneOf(2, '0.5', '1', '2', '2.5', '3', '3', '3.5', '3.5', '4', '4', '4', '4.5', '5')} AS rating,
    make_timestamp(1000000 * (822873600 + 590000000 * ${chance('i // 144')}
      + ${chance('i', '3')} * if(${chance('i', '4')} < 0.8, 1800, 15000000))::BIGINT) AS timestamp
  FROM range(${RATINGS}) AS rows (i) ORDER BY i`;

const DELIVERIES_SQL = `
  SELECT ${oneOf(1, 'GT', 'PE', 'EC', 'SV', 'HN', 'JM')} AS pais,
    strftime(DATE '2025-01-01' + (i * 181 // ${DELIVERIES})::INT, '%Y%m%d') AS fecha_proceso,
    67000000 + i // 40 AS transporte, 900000 + hash(i // 40) % 500 AS ruta,
    ${oneOf(2, 'ZPRE', 'ZPRE', 'ZPRE', 'ZPRE', 'ZVE1', 'ZVE1', 'ZVE1', 'Z04', 'Z05', 'COBR')} AS tipo_entrega,
    if(i % 50 = 0, NULL, 'AA' || lpad((hash(i) % 800)::VARCHAR, 6, '0')) AS material,
    if(i % 97 = 0, '0E-18', printf('%.2f', 1 + 3000 * ${chance('i', '3')})) AS precio,
    1 + hash(i + 1) % 100 AS cantidad, ${oneOf(4, 'CS', 'ST')} AS unidad
  FROM range(${DELIVERIES}) AS rows (i) ORDER BY i`;

export default async function benchImport(): Promise<void> {
  const ratings = await generated(`ratings-${RATINGS}`, RATINGS_SQL);
  const deliveries = await generated('deliveries', DELIVERIES_SQL);
  await compareInTurn(`${formatCount(RATINGS)} ratings and ${formatCount(DELIVERIES)} deliveries`, {
    'Bare COPY': () => withSizes(ratings, (to) => bareCopy(ratings, to)),
    Ratings: () => imported('movielens/ratings', ratings),
    Deliveries: () => imported('deliveries', deliveries),
  });
}

async function generated(name: string, query: string): Promise<string> {
  const copy = (folder: string): string => `COPY (${query}) TO ${sqlString(join(folder, 'rows.csv'))}`;
  return join(await cached(name, (folder) => withConnection((connection) => connection.run(copy(folder)))), 'rows.csv');
}

async function withSizes(csv: string, convert: (to: string) => Promise<Measurement>): Promise<Measurement> {
  const to = join(emptyFolder('out', 'import'), 'table');
  const run = await convert(to);
  const after = sumOf(await new FolderStore(to).list(''), ({ size }) => size);
  console.log(`${formatBytes(statSync(csv).size)} of CSV became ${formatBytes(after)}.`);
  return run;
}

function imported(recipe: string, csv: string): Promise<Measurement> {
  const file = packagePath(`recipes/examples/${recipe}.yaml`);
  return withSizes(csv, (to) => usageStats('import', file, csv, '--to', to, '--rejects', `${to}-rejects.csv`));
}

/** The same columns and partitions from one statement, with no limit on memory, no checks and no report. */
function bareCopy(csv: string, to: string): Promise<Measurement> {
  const sql = `SET preserve_insertion_order = false; COPY (
      SELECT userId::INT AS userId, movieId::INT AS movieId, rating, epoch(t)::BIGINT AS timestamp, t AS rated_at,
        t::DATE AS date, year(t) AS year, month(t) AS month
      FROM read_csv(${sqlString(csv)}) AS ratings (userId, movieId, rating, t)
    ) TO ${sqlString(to)} (FORMAT parquet, COMPRESSION snappy, PARTITION_BY (year, month), OVERWRITE)`;
  const script = `const { DuckDBInstance } = await import('@duckdb/node-api');
    const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
    await (await instance.connect()).run(process.argv[1]);`;
  return measure([process.execPath, '--input-type=module', '-e', script, sql]);
}
