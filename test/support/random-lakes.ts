import fc from 'fast-check';
import { robotRules } from './random-rules.ts';
import { sourceRow, Workspace } from './workspace.ts';

export const PERIOD = { site: 7, year: 2025, month: 1 };

const START = Date.UTC(2025, 0, 15);
const sometimesNull = (arbitrary) => fc.option(arbitrary, { freq: 8 });
const time = (seconds) =>
  sometimesNull(fc.integer({ min: 0, max: seconds }).map((second) => new Date(START + second * 1000)));
/** Around midnight, with gaps on both sides of COUNTER's 30 seconds. */
const clickTime = sometimesNull(
  fc.constantFrom(-61, -31, -30, -1, 0, 0, 1, 30, 61).map((second) => new Date(START + second * 1000)),
);
const idvisit = fc.integer({ min: 1, max: 12 });

// Few values, chosen to collide, and to hold every character that the SQL or its result treats specially.
const IDENTIFIERS = [
  'oai:r.example:1',
  'oai:https://r.example:1',
  'oai:r.example/rest:1',
  'oai:r.example:10915/2',
  'hdl:3',
  '',
  ' ',
  `it's "a";b,c\n\\`,
  '論文😀',
];
const URLS = [
  'r.example/handle/10915/2',
  'http://r.example/bitstream/10915/4/1/a.pdf',
  'r.example/a.PDF.JPG',
  'a.pdf.png',
  'x.jpeg.jpg',
  'ñ.pdf.jpg',
  'é.jpg',
  '',
];
const COUNTRIES = ['ar', 'br', 'us', '', 'a;b,c +%ñ'];

const visits = fc.record({
  idvisit,
  visit_first_action_time: time(300),
  visit_last_action_time: time(600),
  visit_total_actions: sometimesNull(fc.integer({ min: 0, max: 120 })),
  location_country: sometimesNull(fc.constantFrom(...COUNTRIES)),
});

const events = fc.record({
  idlink_va: sometimesNull(fc.integer({ min: 1, max: 5 })),
  idvisit: sometimesNull(idvisit),
  server_time: clickTime,
  action_type: sometimesNull(fc.constantFrom(1, 1, 2, 3, 3, 8)),
  action_url: sometimesNull(fc.constantFrom(...URLS)),
  custom_var_v1: sometimesNull(fc.constantFrom(...IDENTIFIERS)),
  custom_var_v2: sometimesNull(fc.constantFrom('AR_1', 'BR_2', 'CLx', 'MX', '')),
  custom_var_v6: sometimesNull(fc.constantFrom(...IDENTIFIERS)),
});

/** Copies of a visit that tie on last action and on actions are, in a real lake, the same row. */
const copyOf = (visit) =>
  `${visit.idvisit} ${visit.visit_last_action_time?.getTime()} ${visit.visit_total_actions ?? 0}`;

export const scenarios = fc.record({
  type: fc.constantFrom('R', 'N', 'L'),
  rule: robotRules,
  countRepeatedVisits: fc.boolean(),
  recoverFromUrl: fc.boolean(),
  counter: fc.boolean(),
  visits: fc.uniqueArray(visits, { minLength: 1, maxLength: 20, size: 'max', selector: copyOf }),
  events: fc.array(events, { maxLength: 120, size: 'max' }),
});

/** The rows are dealt over both layouts, and one file has floats where pandas would. */
export function workspaceOf({ type, rule, countRepeatedVisits, recoverFromUrl, counter, ...tables }) {
  const half = (which) => ({
    visits: tables.visits.filter((_, at) => at % 2 === which),
    events: tables.events.filter((_, at) => at % 2 === which),
  });
  const config = {
    ROBOTS_FILTER: { QUERY_STR: rule.text },
    COMPATIBILITY: { COUNT_REPEATED_VISITS: countRepeatedVisits },
    IDENTIFIERS: { RECOVER_FROM_URL: recoverFromUrl },
    COUNTER: { METRICS: counter },
  };
  return new Workspace({ config, sources: [sourceRow({ type })] })
    .export(PERIOD, half(0))
    .export({ ...PERIOD, day: 15 }, half(1), {
      types: { idvisit: 'DOUBLE', action_type: 'DOUBLE', visit_total_actions: 'INT32' },
    });
}
