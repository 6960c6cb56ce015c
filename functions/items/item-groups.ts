import { setImmediate } from 'node:timers/promises';
import { compareText, DiskSorter } from '../support/disk-sorter.ts';
import { Catalogue, type ItemPlaces } from './catalogue.ts';
import type { Item } from './item.ts';

export interface ItemGroup<Row> {
  readonly identifier: string;
  item?: Item | undefined;
  readonly rows: Row[];
}

const GROUPS_IN_A_BATCH = 500;

/**
 * Groups rows by identifier in bounded memory, and joins them with a site's items.
 * OpenSearch cannot do this, because it stores `identifier` only as text.
 */
export class ItemGroups<Row extends unknown[]> {
  readonly #sorter = new DiskSorter<[identifier: string, Row]>((a, b) => compareText(a[0], b[0]));
  #described: { catalogue: Catalogue; site: number } | undefined;

  add(identifier: string, row: Row): void {
    this.#sorter.add([identifier, row]);
  }

  /** Gives each group the site's item.  */
  async describe(places: ItemPlaces, site: number): Promise<Catalogue> {
    this.#described = { catalogue: await Catalogue.open(places, [site]), site };
    return this.#described.catalogue;
  }

  /** Each identifier that has rows, in order. */
  async *batches(): AsyncGenerator<ItemGroup<Row>[]> {
    let batch: ItemGroup<Row>[] = [];
    for (const [identifier, row] of this.#sorter.sorted()) {
      let group = batch.at(-1);
      if (group?.identifier !== identifier) {
        if (batch.length === GROUPS_IN_A_BATCH) {
          yield await this.#withItems(batch);
          batch = [];
          // Lets a server answer other requests in the meantime.
          await setImmediate();
        }
        group = { identifier, rows: [] };
        batch.push(group);
      }
      group.rows.push(row);
    }
    yield await this.#withItems(batch);
  }

  close(): void {
    this.#sorter.close();
    this.#described?.catalogue.close();
  }

  async #withItems(batch: ItemGroup<Row>[]): Promise<ItemGroup<Row>[]> {
    if (!this.#described) return batch;
    const { catalogue, site } = this.#described;
    const items = await catalogue.lookUp(
      site,
      batch.map(({ identifier }) => identifier),
    );
    for (const [at, group] of batch.entries()) group.item = items[at];
    return batch;
  }
}
