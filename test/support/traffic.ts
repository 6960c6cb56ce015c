// One day of a site's traffic, with the columns of the crawler rule, built from named groups of visits.

import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parquetReadObjects } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { columnsKept } from '../../functions/lake/columns.ts';

const SHARED = resolve(import.meta.dirname, '../../../shared');
const REAL_PARTITION = 'idsite=48/year=2023/month=1/day=2/0.snappy.parquet';
const PARQUET_TYPES = { bigint: 'INT64', timestamp: 'TIMESTAMP', string: 'STRING', binary: 'BYTE_ARRAY' };

/** The real day with its visitors. It is not ours to ship, so it is there only where ../shared is. */
export const REAL_CONFIG = existsSync(`${SHARED}/crawlers`) ? `${SHARED}/crawlers/config.ini` : undefined;
export const DAY = { site: 7, year: 2025, month: 1, day: 2 };
export const MONTH = { ...DAY, day: undefined };

/** Mulberry32, with a few ways to draw. */
function seeded(seed) {
  let state = seed;
  const random = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count) => Math.floor(random() * count);
  return {
    below,
    chance: (share) => random() < share,
    pick: (values) => values[below(values.length)],
    /** Low numbers are far more likely, as with the popularity of items, browsers and countries. */
    skewed: (count, power = 3) => Math.floor(random() ** power * count),
  };
}

export const browserOf = (visit) => [
  visit.config_browser_name,
  visit.config_browser_version,
  visit.config_os,
  visit.config_os_version,
  visit.config_device_type,
];

export class Traffic {
  visits = [];
  events = [];

  constructor(seed) {
    this.random = seeded(seed);
  }

  /** The real visits, moved to `DAY`, each in the group `cloud`, `consumer` or `unlabelled`. */
  static async real(seed, groups = ['cloud', 'consumer', 'unlabelled']) {
    const read = (path) => parquetReadObjects({ file: new Uint8Array(readFileSync(path)).buffer, utf8: false });
    const lines = readFileSync(`${SHARED}/crawlers/networks.csv`, 'utf8').split(/\s+/);
    const labels = new Map(lines.map((line) => line.split(',')));
    Traffic.realTables ??= await Promise.all(
      [`crawlers/visits`, `cases/sedici-real-day/lake/events`].map((table) =>
        read(`${SHARED}/${table}/${REAL_PARTITION}`),
      ),
    );
    const [visits, events] = Traffic.realTables;
    const labelled = (rows) =>
      rows
        .map((row) => ({ ...row, group: labels.get(String(row.idvisit)) ?? 'unlabelled' }))
        .filter(({ group }) => groups.includes(group));
    const traffic = new Traffic(seed);
    const moved = (time) => new Date(time - Date.UTC(2023, 0, 2) + Date.UTC(DAY.year, DAY.month - 1, DAY.day));
    traffic.visits = labelled(visits).map((visit) => ({
      ...visit,
      visit_first_action_time: moved(visit.visit_first_action_time),
      visit_last_action_time: moved(visit.visit_last_action_time),
    }));
    traffic.events = labelled(events);
    traffic.catalogue = [...new Set(events.map((event) => event.custom_var_v1))];
    return traffic;
  }

  /** `draw` returns the traits of one visit. Its `items` has an item for each action. */
  add(group, count, draw) {
    for (let added = 0; added < count; added++) {
      const { country, browser, address, items, referrer = 1, hour = this.random.below(24), day = DAY.day } = draw();
      const idvisit = this.visits.length + 1;
      const start = Date.UTC(DAY.year, DAY.month - 1, day, hour, this.random.below(50));
      const [name, version, os, osVersion, device] = browser ?? [];
      this.visits.push({
        ...{ group, idvisit, location_country: country, location_ip: address && Uint8Array.from(address) },
        ...{ referer_type: referrer, visit_total_actions: items.length },
        visit_first_action_time: new Date(start),
        visit_last_action_time: new Date(start + (items.length - 1) * 40_000),
        ...{ config_browser_name: name, config_browser_version: version, config_os: os },
        ...{ config_os_version: osVersion, config_device_type: device },
      });
      for (const [at, item] of items.entries()) {
        const type = this.random.pick([1, 3]);
        this.events.push({
          ...{ group, idvisit, idlink_va: this.events.length, server_time: new Date(start + at * 40_000) },
          ...{ action_type: type, action_url: `${item}/${type}`, custom_var_v1: item, custom_var_v6: item },
        });
      }
    }
    return this;
  }

  /** `types` overrides a column's Parquet type, or with null leaves the column out. */
  parquet(table, types = {}) {
    const columnData = columnsKept(table, { crawlers: {} }).flatMap(({ name, type: declared }) => {
      const type = name in types ? types[name] : PARQUET_TYPES[declared];
      const convert =
        { INT64: BigInt, DOUBLE: Number, BYTE_ARRAY: Buffer.from, STRING: String }[type] ?? ((value) => value);
      return type
        ? { name, type, data: this[table].map((row) => (row[name] == null ? null : convert(row[name]))) }
        : [];
    });
    return Buffer.from(parquetWriteBuffer({ columnData }));
  }

  /** Writes both tables into a workspace's lake, as the export of a whole month. */
  exportTo(workspace, types = {}) {
    for (const table of ['visits', 'events']) {
      workspace.write(
        `lake/${table}/idsite=${DAY.site}/year=${DAY.year}/month=${DAY.month}/0.parquet`,
        this.parquet(table, types),
      );
    }
    return workspace;
  }
}
