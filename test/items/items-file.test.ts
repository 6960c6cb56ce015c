import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readItemsFile } from '../../functions/items/file/items-file.ts';
import { record } from '../support/oai-provider.ts';
import { sourceRow, Workspace } from '../support/workspace.ts';
import { harvesting, lookUp } from './support.ts';

const CLEAN = 'identifier,title,type,doi,year\noai:r:1,"Año, mes",article,10.1234/a,2019\n';
const ITEM = { title: 'Año, mes', type: 'Article', doi: '10.1234/a', year: '2019' };

async function read(content) {
  const items = {};
  const path = new Workspace().write('items.csv', content).path('items.csv');
  const warnings = await readItemsFile(path, ([identifier], item) => Object.assign(items, { [identifier]: item }));
  return { items, warnings: warnings.map((warning) => warning.replace(`${path}: `, '')) };
}

test.each([
  ['clean', CLEAN],
  ['in Windows-1252', Buffer.from(CLEAN, 'latin1')],
  ['in UTF-16', Buffer.from(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['gzipped', gzipSync(CLEAN)],
  ['with a title and empty rows', `Our "best items, 2025\n\n${CLEAN},,,,\n\n`],
  ['in Spanish', 'Año;Título;Notas;Identificador;Tipo;DOI\n2.019;Año, mes;x;oai:r:1;Artículo;doi:10.1234/a'],
  ['with any language', 'identifier,dc.title[es ],Dc.Type[Pt Br],doi,year\noai:r:1,"Año, mes",Artigo,10.1234/a,2019'],
  ['from MySQL', 'identifier\ttitle\ttype\tdoi\tyear\tnote\noai:r:1\tAño,\\nmes\tARTICLE\t10.1234/a\t2019-01\t\\N\n'],
])('reads a file that is %s', async (_, content) => {
  expect(await read(content)).toEqual({ items: { 'oai:r:1': ITEM }, warnings: [] });
});

test('only the identifier is required, and a book is a Book_Segment', async () => {
  expect((await read('identifier,type\na,Livro\nb,NULL\n')).items).toEqual({ a: { type: 'Book_Segment' }, b: {} });
});

test('leaves out the values that it cannot use, and says so', async () => {
  expect(await read(`${CLEAN}a,,poem,none,s.f.\nb,,song,,\n`)).toEqual({
    items: { 'oai:r:1': ITEM, a: {}, b: {} },
    warnings: [
      'the type of 2 items is not recognised, and is left out. The first is "poem" on line 3.',
      expect.stringContaining('doi of 1 item'),
      expect.stringContaining('year of 1 item'),
    ],
  });
});

test.each([
  ['', /has no column "identifier"/],
  ['title,type\nA,article\n', /has no column "identifier"/],
  ['identifier,title,título\n', /line 1: two columns hold the title/],
  [`${CLEAN}b,One, two,article,,2020\n`, /line 3: 6 fields under a header of 5/],
  [`${CLEAN}b,"One,article,,2020\n`, /line \d: a quote .* is not closed/],
])('refuses %j', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

const DSPACE = `id,collection,dc.contributor.advisor,dc.contributor.author,dc.contributor.author[es],dc.date.accessioned,dc.date.issued[],dc.identifier.uri,dc.relation.uri,dc.title[en_US],dc.title[es],dc.title.alternative,dc.type[es]
"u1","123/50||123/51","Director, El","Pérez, Ana::a1::600||Ruiz, Luis","Sosa, Eva","2015-01-01T10:00:00Z","2019-03-02","https://doi.org/10.1234/a||http://hdl.handle.net/123/1","https://doi.org/10.1234/b",,"Uno,
dos","Other","publishedVersion||Artículo"
`;
const EPRINTS = `eprintid,rowid,documents.format,type,creators_name.family,creators_name.given,editors_name.family,title,divisions,date,publisher,id_number
12,12_0,text,book_section,Pérez,Ana,Editor,Twelve,law,2019-03,Press,doi:10.1234/a
12,12_1,image,,Ruiz,Luis,,,arts,,,
,12_2,,,Sosa,,,,,,,
13,13_0,text,thesis,,,,Thirteen,,,,ISBN 1
`;
const TWO_REPOSITORIES = [sourceRow(), sourceRow({ site_id: 8, identifier_prefix: 'oai:s.example' })];

const lookUpIn = (content, identifiers, { sources = [sourceRow()], site = 7, name = 'items.csv' } = {}) =>
  lookUp(new Workspace({ sources }).write(name.replace('{site}', '7'), content), identifiers, {
    site,
    itemsFile: name,
  });

test("reads DSpace's export", async () => {
  const found = await lookUpIn(DSPACE, ['oai:r.example:123/1']);
  expect(found[0]).toEqual({
    ...{ title: 'Uno, dos', authors: ['Pérez, Ana', 'Ruiz, Luis', 'Sosa, Eva'], type: 'Article', doi: '10.1234/a' },
    ...{ year: '2019', date: '2019-03-02', url: 'http://hdl.handle.net/123/1' },
    collections: ['123/50', '123/51'].map((id) => ({ id, name: id, site: 7 })),
  });
  expect(found.warnings).toEqual([]);
});

test.each(['13.0', '1.3E+01', '１３'])('%s is the eprint 13', async (id) => {
  expect([...(await lookUpIn(`eprintid,title\n${id},Thirteen`, ['oai:r.example:13']))]).toEqual([
    { title: 'Thirteen' },
  ]);
});

test("reads EPrints' export, which has several rows for an item", async () => {
  const found = await lookUpIn(EPRINTS, ['oai:r.example:12', 'oai:r.example:13', 'oai:r.example:123/12']);
  expect([...found]).toEqual([
    {
      ...{ title: 'Twelve', authors: ['Pérez, Ana', 'Ruiz, Luis', 'Sosa'], type: 'Book_Segment', doi: '10.1234/a' },
      ...{ year: '2019', publisher: 'Press', collections: ['law', 'arts'].map((id) => ({ id, name: id, site: 7 })) },
    },
    { title: 'Thirteen', type: 'Thesis_or_Dissertation' },
    undefined,
  ]);
  expect(found.warnings).toEqual([]);
});

test.each([
  ['123/1', 'oai:r.example:123/1', true],
  ['hdl:123/1', 'oai:r.example:123/1', true],
  ['https://hdl.handle.net/123/1', 'oai:r.example:123/1', true],
  ['https://www.r.example:8443/xmlui/handle/123456789/1/?show=full', 'oai:r.example:123456789/1', true],
  ['https://r.example/id/eprint/12', 'oai:r.example:12', true],
  ['https://r.example/index.php/j/article/view/12', 'oai:r.example:article/12', true],
  ['oai:http://r.example/xmlui:123/1', 'oai:r.example:123/1', true],
  ['https://r.example/page', 'https://r.example/page', true],
  ['123/1', 'oai:r.example:9123/1', false],
  ['123/1', 'oai:r.example:123/11', false],
  ['oai:s.example:123/1', 'oai:r.example:123/1', false],
  ['https://s.example/handle/123/1', 'oai:r.example:123/1', false],
  ['https://s.example/12/', 'oai:r.example:12', false],
])('in a network, %s names %s: %s', async (name, identifier, isSame) => {
  const [item] = await lookUpIn(`identifier,title\n${name},One\n`, [identifier], { sources: TWO_REPOSITORIES });
  expect(item?.title).toBe(isSame ? 'One' : undefined);
});

test('a name that any repository may use needs a file for its site', async () => {
  const identifiers = ['oai:r.example:12', 'oai:s.example:12'];
  const common = await lookUpIn(EPRINTS, identifiers, { sources: TWO_REPOSITORIES });
  expect([...common, ...common.warnings]).toEqual([
    undefined,
    undefined,
    expect.stringMatching(/"12".*write \{site\}/),
  ]);

  const sources = [...TWO_REPOSITORIES, sourceRow({ site_id: 1, type: 'N', identifier_prefix: '' })];
  for (const site of [7, 1]) {
    const own = await lookUpIn(EPRINTS, identifiers, { sources, site, name: 'items-{site}.csv' });
    expect(own.map((item) => item?.title)).toEqual(['Twelve', undefined]);
  }
});

test("the file's identifiers go through the site's mapping", async () => {
  const mapping = { identifier_map_type: 1, identifier_map_regex: '^oai:old', identifier_map_replace: 'oai:r.example' };
  const [item] = await lookUpIn('identifier,title\noai:old:1,One\n', ['oai:r.example:1'], {
    sources: [sourceRow(mapping)],
  });
  expect(item.title).toBe('One');
});

test('the file wins over the harvest value by value, and the harvest names its collections', async () => {
  const dc = { title: 'Harvested', creator: 'Pérez, Ana', date: '2018-01-02' };
  const { provider, workspace, harvest } = await harvesting([record(1, { dc, sets: ['col_123_9'] })]);
  provider.sets = { col_123_9: 'Old', col_123_50: 'Tesis' };
  await harvest();
  workspace.write('items.csv', 'handle,title,authors,year,collection\n123/1,Listed,,2019,123/50\n');
  expect((await lookUp(workspace, ['oai:r.example:123/1'], { itemsFile: 'items.csv' }))[0]).toEqual({
    ...{ title: 'Listed', authors: ['Pérez, Ana'], year: '2019', url: 'https://hdl.handle.net/123/1' },
    collections: [{ id: 'col_123_50', name: 'Tesis', site: 7 }],
  });
});

test.each([
  ['123/50', ['col_123_50', 'com_123_5']],
  ['123/51', ['123/51']],
])("an export that has an item in %s leaves it in these of the harvest's sets: %j", async (collection, ids) => {
  const { provider, workspace, harvest } = await harvesting([record(1, { sets: ['com_123_5', 'col_123_50'] })]);
  provider.sets = { com_123_5: 'Ciencias', col_123_50: 'Tesis' };
  await harvest();
  workspace.write('items.csv', `handle,collection\n123/1,${collection}\n`);
  const [item] = await lookUp(workspace, ['oai:r.example:123/1'], { itemsFile: 'items.csv' });
  expect(item.collections.map(({ id }) => id)).toEqual(ids);
});

test.each([
  ["a journal's article", 'https://journal.example/index.php/j/article/view/9||', ''],
  ["another repository's copy", 'https://s.example/handle/123456789/1||', ''],
  ['a related item', '', 'https://r.example/handle/123456789/1'],
])('the address of %s does not name an item', async (_, before, other) => {
  const pages = [1, 2].map((at) => `https://r.example/handle/123456789/${at}`);
  const lines = [`${before}${pages[0]},,One,10.1234/a`, `${before}${pages[1]},${other},Two,`];
  const content = ['dc.identifier.uri,dc.identifier.other,dc.title,dc.identifier.doi', ...lines].join('\n');
  const identifiers = ['oai:r.example:123456789/1', 'oai:r.example:123456789/2'];
  expect([...(await lookUpIn(content, identifiers, { name: 'items-{site}.csv' }))]).toEqual([
    { title: 'One', doi: '10.1234/a', url: pages[0] },
    { title: 'Two', url: pages[1] },
  ]);
});
