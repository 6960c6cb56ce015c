/** The last run that wrote to any of the site's indices. */
export interface LastRun {
  readonly runId: string;
  readonly period: string;
  readonly index: string;
  readonly documents: number;
  readonly finishedAt: string;
}

export const siteEntryId = (site: number): string => `site-${site}`;
