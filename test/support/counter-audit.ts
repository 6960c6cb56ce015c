// The tests of COUNTER's audit (Code of Practice 5.1, appendix E), as events of one visit.

import { event, visit } from './workspace.ts';

export const counterFigures = (investigations, requests, uniqueInvestigations, uniqueRequests) => ({
  total_item_investigations: investigations,
  total_item_requests: requests,
  unique_item_investigations: uniqueInvestigations,
  unique_item_requests: uniqueRequests,
});

/** Counted by a separate query. */
export const REAL_DAY_FIGURES = counterFigures(19_871, 11_625, 17_832, 11_482);

const at = (second) => new Date(Date.UTC(2025, 0, 15, 10) + second * 1000);
export const view = (item, second, fields = {}) =>
  event(1, `oai:r.example:${item}`, { action_url: `r.example/${item}`, server_time: at(second), ...fields });
export const download = (item, second, fields = {}) =>
  view(item, second, { action_type: 3, action_url: `r.example/${item}/a.pdf`, ...fields });

const audit = (name, items, eventsOf, figures) => ({
  name,
  figures,
  tables: { visits: [visit(1)], events: Array.from({ length: items }, (_, item) => eventsOf(item, item * 100)).flat() },
});

export const audits = [
  // The gaps are 16 to 45 seconds, so 15 of them are within 30.
  audit(
    'E.2.3, double clicks',
    30,
    (item, start) => [download(item, start), download(item, start + 16 + item)],
    counterFigures(45, 45, 30, 30),
  ),
  audit('E.6.1, downloads', 100, (item, start) => [download(item, start)], counterFigures(100, 100, 100, 100)),
  audit(
    'E.6.2, views and downloads',
    100,
    (item, start) => [view(item, start), download(item, start + 5)],
    counterFigures(200, 100, 100, 100),
  ),
];
