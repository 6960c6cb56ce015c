export const EXIT = { done: 0, failed: 1, noDocuments: 2 } as const;
