import type { StageCounts } from '../counting/count-rows.ts';

export interface Loss {
  readonly reason: string;
  readonly events: number;
}

/** Where the events went, in the order that the rules drop them. The losses and `counted` add up to those read. */
export function funnelOf(counts: StageCounts): { losses: Loss[]; counted: number } {
  const { eventsRead, eventsWithoutVisit, eventsAfterRobots, eventsAfterAssets, eventsWithoutIdentifier } = counts;
  return {
    losses: [
      { reason: 'no visit', events: eventsWithoutVisit },
      { reason: 'robots', events: eventsRead - eventsWithoutVisit - eventsAfterRobots },
      { reason: 'assets', events: eventsAfterRobots - eventsAfterAssets },
      { reason: 'no identifier', events: eventsWithoutIdentifier },
    ],
    counted: eventsAfterAssets - eventsWithoutIdentifier,
  };
}
