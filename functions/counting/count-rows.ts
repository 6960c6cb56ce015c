import type { DropReason } from './filters.ts';

/** A row of the query's result for one raw identifier. Athena leaves out a null field; DuckDB writes it. */
export interface ItemRow {
  readonly tally?: null;
  /** The events behind it. */
  readonly total: number;
  readonly identifier: string;
  /** `;` between countries. Each is its metrics in order, then its URL-encoded name unless that is null: `1,0,2,1,ar`. */
  readonly countries: string;
  readonly recovered?: number;
  readonly first_visit?: number;
  readonly item_country?: string | null;
}

/** A row that counts dropped events, or visits. */
interface TallyRow {
  readonly tally: DropReason | 'visit_rows' | 'visits' | 'kept_visits';
  readonly total: number;
}

export type CountRow = ItemRow | TallyRow;

/** Where the rows went. */
export interface StageCounts {
  readonly eventsRead: number;
  readonly visitsRead: number;
  readonly visitsAfterRobots: number;
  readonly eventsAfterRobots: number;
  readonly eventsAfterAssets: number;
  /** Raw identifiers. */
  readonly identifiers: number;
  /** Visit rows beyond the first of each visit. */
  readonly repeatedVisits: number;
  readonly eventsWithoutVisit: number;
  /** Of those after assets. They are dropped. */
  readonly eventsWithoutIdentifier: number;
  /** Of those after assets. They are counted, as one item. */
  readonly eventsWithEmptyIdentifier: number;
  readonly eventsRecovered: number;
}

/** Takes in the result, row by row, and gives the stage counts. */
export class Funnel {
  readonly #tallies = { no_visit: 0, robot: 0, asset: 0, no_identifier: 0, visit_rows: 0, visits: 0, kept_visits: 0 };
  #identifiers = 0;
  #counted = 0;
  #empty = 0;
  #recovered = 0;

  /** Says whether the row is an item's. */
  add(row: CountRow): row is ItemRow {
    if (row.tally) {
      this.#tallies[row.tally] += row.total;
      return false;
    }
    this.#identifiers += 1;
    this.#counted += row.total;
    this.#recovered += row.recovered ?? 0;
    if (row.identifier === '') this.#empty += row.total;
    return true;
  }

  get counts(): StageCounts {
    const tallies = this.#tallies;
    const eventsAfterAssets = this.#counted + tallies.no_identifier;
    const eventsAfterRobots = eventsAfterAssets + tallies.asset;
    return {
      eventsRead: eventsAfterRobots + tallies.robot + tallies.no_visit,
      visitsRead: tallies.visit_rows,
      visitsAfterRobots: tallies.kept_visits,
      eventsAfterRobots,
      eventsAfterAssets,
      identifiers: this.#identifiers,
      repeatedVisits: tallies.visit_rows - tallies.visits,
      eventsWithoutVisit: tallies.no_visit,
      eventsWithoutIdentifier: tallies.no_identifier,
      eventsWithEmptyIdentifier: this.#empty,
      eventsRecovered: this.#recovered,
    };
  }
}
