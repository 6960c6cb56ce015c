/** R is a repository, N a national aggregator and L a regional one. */
export const LEVELS = ['R', 'N', 'L'] as const;

export type Level = (typeof LEVELS)[number];
