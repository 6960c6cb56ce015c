import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../functions/support/errors.ts';
import { packagePath } from '../../../functions/support/package-root.ts';
import { type SampleTraffic, writeSampleLake } from './sample-lake.ts';

export const DEMO = { year: 2025, months: 6, repository: 48 } as const;

const HEADING = '# The demo: a generated lake, and a source table in a CSV file.';

const SOURCES = String.raw`site_id,type,country_iso,identifier_prefix,identifier_map_type,identifier_map_regex,identifier_map_replace,identifier_map_filename
48,R,AR,oai:repositorio.example.edu,0,,,
59,N,BR,,1,^oai:https://(?P<host>[^/]+)/oai:,oai:\g<host>:,
1,L,XX,,0,,,
`;

const SITES = [
  { site: DEMO.repository, type: 'R', events: 30_000, exportedBy: 'month' },
  { site: 59, type: 'N', events: 14_000, exportedBy: 'month' },
  { site: 1, type: 'L', events: 8000, exportedBy: 'month' },
] as const;

/** Traffic by month in the southern hemisphere: low in summer, and highest before the winter exams. */
const SEASON = [0.55, 0.7, 1, 1.1, 1.25, 1.15];

/** Writes a config.ini for a lake and a sources.csv beside it, and returns its path. */
export function writeLocalConfig(folder: string, searchUrl = 'http://127.0.0.1:9200', lake = './lake'): string {
  const values = {
    VISITS_PATH: `${lake}/visits`,
    EVENTS_PATH: `${lake}/events`,
    SQLALCHEMY_DATABASE_URI: 'sources.csv',
    ELASTIC_URL: searchUrl,
    '# WORK_PATH': './work',
  };
  const config = Object.entries(values).reduce(
    (text, [key, value]) => text.replace(new RegExp(`^${key} = .*`, 'm'), `${key.replace('# ', '')} = ${value}`),
    readFileSync(packagePath('config.example.ini'), 'utf8'),
  );
  writeFileSync(join(folder, 'sources.csv'), SOURCES);
  writeFileSync(join(folder, 'config.ini'), `${HEADING}\n${config}`);
  return join(folder, 'config.ini');
}

/** Writes 6 months of a repository, a national and a regional aggregator. Returns the path of config.ini. */
export async function writeDemoNetwork(folder: string): Promise<string> {
  mkdirSync(folder, { recursive: true });
  const earlier = join(folder, 'config.ini');
  if (readdirSync(folder).length > 0 && !(existsSync(earlier) && readFileSync(earlier, 'utf8').startsWith(HEADING))) {
    throw new InputError(`${folder} holds files that are not the demo's. Name an empty folder.`);
  }
  const config = writeLocalConfig(folder);
  writeFileSync(config, readFileSync(config, 'utf8').replace('# DROP = false', 'DROP = true'));
  const traffic = SITES.flatMap((site) =>
    SEASON.map((factor, at): SampleTraffic => {
      // A crawler finds the repository in the last month, and adds to its traffic.
      const crawlerShare = site.type === 'R' && at + 1 === DEMO.months ? 0.35 : 0;
      const events = Math.round((site.events * factor) / (1 - crawlerShare));
      const usual = { ...site, period: { year: DEMO.year, month: at + 1 }, events, crawlerShare };
      const isRobotWave = site.type === 'N' && at === 3;
      return isRobotWave ? { ...usual, events: usual.events * 4, robotShare: 0.95 } : usual;
    }),
  );
  await writeSampleLake(join(folder, 'lake'), traffic);
  return config;
}
