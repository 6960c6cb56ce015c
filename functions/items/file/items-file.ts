// The optional CSV file that describes items: in our own form, or as DSpace or EPrints export their metadata.

import { openFile } from '../../storage/open-store.ts';
import { ConfigError } from '../../support/errors.ts';
import { nameKey } from '../../support/text/csv-form.ts';
import { readCsvTable } from '../../support/text/csv-table.ts';
import { countOf } from '../../support/wording.ts';
import { dataTypeOf, isVersion } from '../data-types.ts';
import { cleanText, doiOf, type Item, issueOf, isWebAddress, listOf } from '../item.ts';
import { isWorldwide, nameOf } from '../names.ts';

/** Each field's headings. Those with a point are the exports', and several of them may hold one field. */
const HEADINGS = {
  identifier: 'identifier, identificador, oai identifier',
  handle: 'handle',
  eprintid: 'eprintid',
  url: 'url, uri, link, dc.identifier.uri',
  otherName: 'dc.identifier, dc.identifier.citation, dc.identifier.other, dcterms.identifier',
  title: 'title, título, dc.title, dcterms.title',
  type: 'type, tipo, data type, dc.type, dc.type.coar, dc.type.driver, dc.type.snrd, dc.type.local, dcterms.type',
  year: 'year, año, ano, yop',
  date: 'date, fecha, data, dc.date.issued, dc.date, dcterms.issued',
  doi: 'doi, dc.identifier.doi',
  idNumber: 'id_number',
  authors: 'authors, author, autores, autor, creators, creator, dc.contributor.author, dc.creator, dcterms.creator',
  familyName: 'creators_name.family',
  givenName: 'creators_name.given',
  organisation: 'corp_creators',
  publisher: 'publisher, editorial, editora, dc.publisher, dcterms.publisher',
  collections: 'collections, collection, colecciones, colección, coleções, coleção',
  divisions: 'divisions',
};
type Field = keyof typeof HEADINGS;
type Row = { [Name in Field]?: string[] };

const BY_KEY = new Map(
  Object.entries(HEADINGS).flatMap(([field, headings]) =>
    headings.split(', ').map((heading) => [nameKey(heading), { field, heading }] as const),
  ),
);
const NAMING: readonly Field[] = ['identifier', 'handle', 'eprintid', 'url', 'otherName'];

/** The field's name, and after a space whatever tells this column from the field's other columns. */
function columnOf(text: string): string | undefined {
  const [, name = text, language = ''] = /^(.*?)(\[[^\]]*\])\s*$/.exec(text) ?? [];
  const found = BY_KEY.get(nameKey(name));
  return (
    found && (language || found.heading.includes('.') ? `${found.field} ${found.heading}${language}` : found.field)
  );
}

const fieldOf = (column: string): Field => column.replace(/ .*/, '') as Field;

/**
 * Streams each row into `add`, with the names of its item as the file writes them.
 * Of several addresses, `isOwn` tells those of the repository from those of copies elsewhere.
 * Returns warnings: a bad value must not stop a report of thousands of items.
 */
export async function readItemsFile(
  location: string,
  add: (names: readonly string[], item: Item) => void,
  isOwn: (address: string) => boolean = () => false,
): Promise<string[]> {
  const { store, key } = await openFile(location);
  if (!(await store.stat(key))) throw new ConfigError(`${location} does not exist. Check [COUNTER] ITEMS_FILE.`);
  const unusable = new Map<string, { count: number; readonly first: string }>();
  let fields: (readonly [column: string, Field])[] = [];
  let previous: readonly string[] = [];

  await readCsvTable(() => store.stream(key), {
    location,
    headings: columnOf,
    check: (columns) => {
      fields = columns.map((column) => [column, fieldOf(column)]);
      if (fields.some(([, field]) => NAMING.includes(field))) return;
      const remedy =
        'Start it with the line identifier,title,type,doi,year, or use a metadata export of DSpace or EPrints.';
      throw new ConfigError(`${location} has no column "identifier", "dc.identifier.uri" or "eprintid". ${remedy}`);
    },
    add: (cells, line) => {
      const row: Row = {};
      for (const [column, field] of fields) {
        const values = cells[column]?.split('||').map(cleanText).filter(Boolean) ?? [];
        if (values.length > 0) row[field] = [...(row[field] ?? []), ...values];
      }
      // An identifier is taken as it is written, because the documents have it so.
      const identifier = cells.identifier?.trim();
      // EPrints gives an item a row for each author, and may name it only in the first.
      const names =
        identifier && !identifier.includes('||')
          ? [identifier]
          : namesOf(row, isOwn, 'eprintid' in cells ? previous : []);
      previous = names;
      if (names.length === 0) return;
      const item = itemOf(row, names);
      for (const field of ['type', 'doi', 'year'] as const) {
        const text = (field === 'year' ? (row.year ?? row.date) : row[field])?.find((value) => !isVersion(value));
        if (!text || item[field]) continue;
        const seen = unusable.get(field) ?? { count: 0, first: `"${text.slice(0, 80)}" on line ${line}` };
        unusable.set(field, { ...seen, count: seen.count + 1 });
      }
      add(names, item);
    },
  });
  return [...unusable].map(
    ([field, { count, first }]) =>
      `${location}: the ${field} of ${countOf(count, 'item')} is not recognised, and is left out. The first is ${first}.`,
  );
}

function namesOf(row: Row, isOwn: (address: string) => boolean, otherwise: readonly string[]): readonly string[] {
  const addresses = [...(row.url ?? []), ...(row.otherName ?? [])].filter((text) => !text.includes(' '));
  const own = row.identifier ?? row.handle;
  if (own) return own;
  // A program that took the column for numbers may have written 12.0.
  const numbers = row.eprintid?.map((text) => String(Number(text.normalize('NFKC')) || text));
  // The eprint's address also says which repository it is in.
  if (numbers) return numbers.map((id) => addresses.find((text) => nameOf(text).local === id) ?? id);
  // A row may also have the address of a journal's article, of another repository's copy, or of a related item.
  const handlesIn = (texts: readonly string[] = []): string[] => {
    const handles = texts.filter((text) => addresses.includes(text) && /^\d.*\//.test(nameOf(text).local ?? ''));
    // A registered handle cannot be mistaken for one of ours.
    const certain = handles.filter(
      (text) => isOwn(text) || !nameOf(text).host || isWorldwide(nameOf(text).local ?? ''),
    );
    return (certain.length > 0 ? certain : handles).toSorted((a, b) => Number(isOwn(b)) - Number(isOwn(a)));
  };
  const articles = addresses.filter((text) => nameOf(text).local?.startsWith('article/'));
  const choices = [handlesIn(row.url), handlesIn(row.otherName), articles, row.url ?? [], otherwise];
  return choices.find((names) => names.length > 0) ?? [];
}

function itemOf(row: Row, names: readonly string[]): Item {
  const { familyName = [], givenName = [], url = [], otherName = [], idNumber = [] } = row;
  const people = (familyName.length > 0 ? familyName : givenName).map((_, at) =>
    [familyName[at], givenName[at]].filter(Boolean).join(', '),
  );
  // DSpace writes an author who has an authority record as name::authority::confidence.
  const authors = [
    ...(row.authors ?? []).map((name) => name.replace(/::.*/, '')),
    ...people,
    ...(row.organisation ?? []),
  ];
  const issue = issueOf(row.date ?? []);
  const { year = issue.year, date = year === issue.year ? issue.date : undefined } = issueOf(row.year ?? []);
  const handle = nameOf(names[0] ?? '').local;
  return {
    title: row.title?.[0],
    authors: listOf(authors.filter(Boolean)),
    type: dataTypeOf(row.type ?? []),
    doi: doiOf(row.doi ?? [...url, ...otherName, ...idNumber]),
    ...{ year, date },
    publisher: row.publisher?.[0],
    url:
      [...names, ...url].find(isWebAddress) ??
      (handle && isWorldwide(handle) && !names[0]?.startsWith('oai:') ? `https://hdl.handle.net/${handle}` : undefined),
    sets: listOf([...(row.collections ?? []), ...(row.divisions ?? [])]),
  };
}
