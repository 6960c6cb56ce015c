// A harvest of 500,000 records from a provider on loopback, and the report with and without them.

import { match, strictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { writeLocalConfig } from '../../functions/demo/demo-network.ts';
import { range } from '../../functions/support/lists.ts';
import { formatCount } from '../../functions/support/wording.ts';
import { listen, loopbackUrl } from '../../test/engines/servers/ports.ts';
import { compareInTurn, emptyFolder, listIn, mebibytes, usageStats } from './measure.ts';
import { identifierOf, resultsOf } from './reports.ts';

const RECORDS = Number(process.env.RECORDS ?? 500_000);
const [SITE, PAGE, COLLECTIONS] = [48, 100, 400];
/** The share of the items that is used in each month, and the number of months. */
const REPORTS = listIn('ROWS', ['1x12', '0.4x12', '0.4x1', '1x1']).map((row) => row.split('x').map(Number));

const TYPES = ['info:eu-repo/semantics/article', 'Tesis de doctorado', 'Objeto de conferencia', 'Capítulo de libro'];
const ABSTRACT = 'Se estudió la relación entre las variables &amp; su efecto en la región. '.repeat(14);

/** About 2 kB, as DSpace's. There are three authors to a record, and half as many authors as records. */
function recordXml(at: number): string {
  const item = (at * 7919) % RECORDS;
  const authors = [1, 31, 977].map(
    (step) => `<dc:creator>Fernández ${(item * step + step) % (RECORDS / 2)}, María</dc:creator>`,
  );
  return `<record><header><identifier>${identifierOf(item)}</identifier><datestamp>2024-05-04T15:53:17Z</datestamp>
<setSpec>com_${item % 20}</setSpec><setSpec>col_${item % COLLECTIONS}</setSpec></header><metadata>
<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:title>Evaluación de la calidad del agua en la cuenca ${item}: un estudio de caso</dc:title>${authors.join('')}
<dc:subject>Hidrología</dc:subject><dc:description>${ABSTRACT}</dc:description>
<dc:date>2024-05-04T15:53:17Z</dc:date><dc:date>${1990 + (item % 35)}-03-02</dc:date>
<dc:type>${TYPES[item % TYPES.length]}</dc:type><dc:type>info:eu-repo/semantics/publishedVersion</dc:type>
<dc:identifier>http://hdl.handle.net/10915/${item}</dc:identifier><dc:identifier>https://doi.org/10.1234/${item}</dc:identifier>
<dc:publisher>Editorial de la Universidad</dc:publisher></oai_dc:dc></metadata></record>`;
}

function answerTo(query: URLSearchParams): string {
  const verb = query.get('verb');
  if (verb === 'Identify') return '<Identify><granularity>YYYY-MM-DDThh:mm:ssZ</granularity></Identify>';
  const sets = (): string[] =>
    range(COLLECTIONS).map((at) => `<set><setSpec>col_${at}</setSpec><setName>Colección ${at}</setName></set>`);
  if (verb === 'ListSets') return `<ListSets>${sets().join('')}</ListSets>`;
  if (query.has('from')) return '<error code="noRecordsMatch"/>';
  const start = Number(query.get('resumptionToken'));
  const token = `<resumptionToken completeListSize="${RECORDS}">${start + PAGE < RECORDS ? start + PAGE : ''}</resumptionToken>`;
  return `<ListRecords>${range(PAGE)
    .map((at) => recordXml(start + at))
    .join('')}${token}</ListRecords>`;
}

export default async function harvest(): Promise<void> {
  const [harvested, bare] = [writeLocalConfig(emptyFolder('harvested')), writeLocalConfig(emptyFolder('no-items'))];
  const server = createServer(({ url }, response) =>
    response.end(`<OAI-PMH>${answerTo(new URLSearchParams(url?.split('?')[1]))}</OAI-PMH>`),
  );
  const url = loopbackUrl(await listen(server.unref()));
  for (const name of ['The first harvest', 'The next, with no change,']) {
    const run = await usageStats('harvest', '-c', harvested, '-s', SITE, '--json', '--url', url);
    strictEqual(JSON.parse(run.stdout).items, RECORDS);
    console.log(`${name} took ${run.seconds.toFixed(1)} seconds and ${mebibytes(run.peakBytes)}.`);
  }

  for (const [share = 1, months = 1] of REPORTS) {
    const [results, out] = [await resultsOf(share * RECORDS, months), emptyFolder('out', 'report')];
    const report = (config: string) => () => usageStats('report', results, '-c', config, '--out', out);
    const title = `${formatCount(share * RECORDS)} items used in each of ${months} months`;
    await compareInTurn(title, { Without: report(bare), 'With items': report(harvested) });
    match(readFileSync(join(out, 'report.html'), 'utf8'), /100\.0% of the usage belongs to known items/);
  }
}
