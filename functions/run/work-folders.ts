/** The top folders of the work store. The stack's permissions and expiry rules use them. */
export const WORK_FOLDERS = {
  leases: 'leases',
  receipts: 'receipts',
  runs: 'runs',
  backfills: 'backfills',
  comparisons: 'comparisons',
  scratch: 'scratch',
} as const;

export type WorkFolder = keyof typeof WORK_FOLDERS;
