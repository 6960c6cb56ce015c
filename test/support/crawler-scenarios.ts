// Small random sites with crowds of every kind, to compare an engine with the model.

import { CRAWLERS, PEOPLE, readers } from './crowds.ts';
import { Traffic } from './traffic.ts';
import { Workspace } from './workspace.ts';

const NULLABLE = [
  'location_ip',
  'location_country',
  'referer_type',
  'visit_total_actions',
  'visit_first_action_time',
  'config_os',
];

export function crawlerScenario(seed) {
  const traffic = new Traffic(seed);
  const { below, chance, pick } = traffic.random;
  traffic.catalogue = Array.from(
    { length: pick([300, 3000]) },
    (_, at) => `oai:${at % 9 ? '' : 'http://'}r.example:${at >> 1}`,
  );
  const reader = readers(traffic, { networks: 8, singleShare: pick([0.2, 0.2, 0.3, 0.6]) });
  traffic.add('readers', pick([60, 300, 300]), reader).add('readers', 40, () => ({ ...reader(), day: 3 }));
  for (const [name, kind] of Object.entries({ ...CRAWLERS, ...PEOPLE }).filter(() => chance(0.3))) {
    const [size, day] = [5 + below(70), pick([2, 2, 2, 3])];
    const draw = kind(traffic, size);
    traffic.add(name, size, () => ({ ...draw(), day }));
  }
  for (const visit of [...traffic.visits]) {
    if (chance(0.05)) visit[pick(NULLABLE)] = null;
    if (chance(0.02) && visit.location_ip?.length === 4)
      visit.location_ip = Uint8Array.of(...Array(10).fill(0), 255, 255, ...visit.location_ip);
    // An earlier export of the same visit.
    const earlier = new Date(visit.visit_last_action_time - 1000);
    if (chance(0.05))
      traffic.visits.push({ ...visit, visit_last_action_time: earlier, visit_total_actions: 1, referer_type: 1 });
  }
  for (const event of traffic.events) if (chance(0.01)) event.custom_var_v1 = null;

  const options = { minItems: pick([5, 10]), counter: chance(0.5), countRepeatedVisits: chance(0.3) };
  const rule = { text: 'visit_total_actions != 4', keeps: (visit) => visit.visit_total_actions !== 4 };
  const config = {
    ROBOTS_FILTER: { QUERY_STR: rule.text },
    CRAWLERS: { DROP: true, MIN_ITEMS: options.minItems },
    COUNTER: { METRICS: options.counter },
    COMPATIBILITY: { COUNT_REPEATED_VISITS: options.countRepeatedVisits },
  };
  const { visits, events } = traffic;
  return {
    type: 'R',
    rule,
    ...options,
    visits,
    events,
    workspace: (types) => traffic.exportTo(new Workspace({ config }), types),
  };
}
