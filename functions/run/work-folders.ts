/** The top of the work store. The stack grants access, and lets data expire, by these folders. */
export const WORK_FOLDERS = {
  leases: 'leases',
  receipts: 'receipts',
  runs: 'runs',
  backfills: 'backfills',
  comparisons: 'comparisons',
  scratch: 'scratch',
} as const;

export type WorkFolder = keyof typeof WORK_FOLDERS;
