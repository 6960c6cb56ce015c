/** The larger first count comes first. A tie is decided by the next count. */
export function compareCounts(a: readonly number[], b: readonly number[]): number {
  for (let at = 0; at < a.length; at++) {
    if (a[at] !== b[at]) return (b[at] ?? 0) - (a[at] ?? 0);
  }
  return 0;
}

const TOP_ITEMS = 10;

/** Adds the entry to a list of the most used, if it belongs there. In a tie, the entry that was added first wins. */
export function addToTop<Entry extends { readonly counts: readonly number[] }>(top: Entry[], entry: Entry): void {
  const at = top.findLastIndex((other) => compareCounts(other.counts, entry.counts) <= 0) + 1;
  if (at === TOP_ITEMS) return;
  top.splice(at, 0, entry);
  top.length = Math.min(top.length, TOP_ITEMS);
}
