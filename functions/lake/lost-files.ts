import { groupBy, sumOf } from '../support/lists.ts';

// Files expire one by one, so a day can lose only some of its rows. Not every file that is gone is such a loss.

export interface CoveredFile {
  /** The number of its day folder, or 0 for a file directly in the month's folder. */
  readonly folder: number;
  /** A hash of its name and version. */
  readonly id: string;
  readonly size: number;
  /** Absent if the file was only listed. */
  readonly rows?: number;
  /** Its lowest and highest visit id, if the footer has them. */
  readonly visitIds?: readonly [number, number] | undefined;
}

/**
 * The earlier files whose rows are gone. A missing file is no loss if its folder was exported again, if a repeated
 * export of it remains, or if its rows are now in the other layout, as after a compaction.
 */
export function lostFiles(earlier: readonly CoveredFile[], now: readonly CoveredFile[]): CoveredFile[] {
  const [known, present] = [earlier, now].map((files) => new Set(files.map(({ id }) => id)));
  const exportedAgain = new Set(now.filter(({ id, rows }) => rows && !known?.has(id)).map(({ folder }) => folder));
  const missing = earlier.filter(
    (file) =>
      file.rows !== 0 &&
      !present?.has(file.id) &&
      !exportedAgain.has(file.folder) &&
      !now.some((other) => repeats(other, file)),
  );
  return groupBy(missing, isOfMonth).flatMap((files) => {
    const distinct = files.filter(
      (file, at) => !files.some((other, place) => repeats(other, file) && (place < at || !repeats(file, other))),
    );
    const moved = now.filter(
      (other) => isOfMonth(other) !== isOfMonth(files[0]) && files.some((file) => mayShareVisits(file, other)),
    );
    return moved.length > 0 && sumOf(moved, ({ rows }) => rows) >= sumOf(distinct, ({ rows }) => rows) ? [] : files;
  });
}

const isOfMonth = ({ folder }: CoveredFile): boolean => folder === 0;

/** Whether `copy` can be the same export as `file`, or a later one that includes it. */
function repeats(copy: CoveredFile, file: CoveredFile): boolean {
  if (copy.folder !== file.folder) return false;
  if (!copy.visitIds || !file.visitIds) return copy.size === file.size;
  return (
    copy.visitIds[0] <= file.visitIds[0] && copy.visitIds[1] >= file.visitIds[1] && (copy.rows ?? 0) >= (file.rows ?? 0)
  );
}

const mayShareVisits = ({ visitIds: a }: CoveredFile, { visitIds: b }: CoveredFile): boolean =>
  !a || !b || (a[0] <= b[1] && b[0] <= a[1]);
