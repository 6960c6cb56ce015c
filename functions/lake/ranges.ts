// Which bytes of a file to fetch: those of the wanted columns, in few requests, and none of a personal column.

import type { ColumnChunk, ColumnMetaData, FileMetaData } from 'hyparquet';
import { sumOf } from '../support/lists.ts';
import { holdsOnlyNulls, nameOfChunk } from './footer-parts.ts';

export type ByteRange = readonly [start: number, end: number];

/** These may be fetched with their neighbours even when a run does not read them. Any other column may be personal. */
const NOT_PERSONAL = new Set([
  ...['idsite', 'idlink_va', 'server_time'],
  ...['custom_var_v1', 'custom_var_v2', 'custom_var_v6'],
]);
/** Fetching this many unwanted bytes costs about as much as one more request. */
const MAX_GAP_BYTES = 256 * 1024;

export function dataRange(chunk: ColumnMetaData): ByteRange {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  return [start, start + Number(chunk.total_compressed_size)];
}

/** Where the chunk's data, Bloom filter and page index start. Each of them shows some of its values. */
const startsOf = ({ meta_data: chunk, column_index_offset: index }: ColumnChunk): number[] =>
  [chunk && dataRange(chunk)[0], chunk?.bloom_filter_offset, index].flatMap((start) => (start ? Number(start) : []));

/** The compressed size of the columns, and the ranges before the footer that DuckDB needs to read them. */
export function bytesOf(
  footer: FileMetaData,
  columns: readonly { name: string }[],
  size: number,
): { bytesRead: number; ranges: ByteRange[] } {
  const all = footer.row_groups.flatMap((group) => group.columns);
  const isWanted = (chunk: ColumnMetaData): boolean => columns.some(({ name }) => name === nameOfChunk(chunk));
  const wanted = all.flatMap(({ meta_data: chunk }) => (chunk && isWanted(chunk) ? chunk : []));
  const isPersonal = ({ meta_data: chunk }: ColumnChunk): boolean =>
    !chunk || !(isWanted(chunk) || NOT_PERSONAL.has(nameOfChunk(chunk)) || holdsOnlyNulls(chunk));
  const personal = all.filter(isPersonal).flatMap(startsOf);

  const bloomFilters = wanted.flatMap(({ bloom_filter_offset: offset, bloom_filter_length: length }): ByteRange[] => {
    if (!offset) return [];
    const start = Number(offset);
    if (length) return [[start, start + length]];
    // Older writers do not record the length.
    const later = all.flatMap(startsOf).filter((other) => other > start);
    return [[start, later.reduce((a, b) => Math.min(a, b), size - footer.metadata_length - 8)]];
  });

  const ranges: [number, number][] = [];
  for (const [start, end] of [...wanted.map(dataRange), ...bloomFilters].sort(([a], [b]) => a - b)) {
    const last = ranges.at(-1);
    if (last && start - last[1] <= MAX_GAP_BYTES && !personal.some((at) => at >= last[0] && at < start)) last[1] = end;
    else if (end > start) ranges.push([start, end]);
  }
  return { bytesRead: sumOf(wanted, (chunk) => Number(chunk.total_compressed_size)), ranges };
}
