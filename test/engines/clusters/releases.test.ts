import { describe, expect, test } from 'vitest';
import { cutover } from '../../../functions/rollout/cutover.ts';
import { rollback } from '../../../functions/rollout/rollback.ts';
import { createShadow } from '../../../functions/search/generations/shadow.ts';
import { canonical } from '../../support/cases.ts';
import { history, isSwap, Network } from '../rollout/support.ts';
import { RELEASES, startOpenSearch } from '../servers/opensearch.ts';
import { search, storedDocuments, useCluster } from '../support/search.ts';

describe.each(Object.entries(RELEASES))('%s', (release, { version, analysis }) => {
  if (release !== 'OpenSearch 2.19') useCluster(() => startOpenSearch({ release, megabytes: 384 }));

  test('takes a run, a rerun, a shadow, a cutover and a rollback, and the doctor knows it', async () => {
    const network = await new Network({ OUTPUT: { EXACT_IDENTIFIERS: analysis } }).withHistory();
    await network.rollOutAndBack();

    expect(await network.doctor()).toEqual({
      OpenSearch: expect.stringMatching(`^ok: .* is ${release.split(' ')[0]} ${version},`),
      indices: expect.stringMatching(/^ok/),
      // The rollback brought back the old mapping.
      identifiers: expect.stringContaining("the repository's total shows 0 of the 14 views"),
    });
    const matches = async (identifier) =>
      (await search('POST', `${network.own('shadow')}/_count`, { query: { match_phrase: { identifier } } })).count;
    if (analysis) expect([await matches('oai:r.example*'), await matches('oai:r.example:d')]).toEqual([9, 1]);
  });

  test('never gets two live indices, or loses the only copy, when verbs race', async () => {
    const network = await new Network().withHistory();
    await createShadow(network.settings, 7);
    const racing = (other) => {
      let hasRaced = false;
      return network.through(async (request) => {
        // An older release refuses the first form of the request, whatever the state.
        const isTooNew = request.body.includes('must_exist') && !/2\.19|3\./.test(release);
        if (!isSwap(request) || isTooNew || hasRaced) return;
        hasRaced = true;
        await other();
      });
    };

    await cutover(await racing(() => cutover(network.settings, 7)), 7);
    expect(await storedDocuments(network.own('previous'))).toEqual(canonical(history()));

    const late = await racing(async () => {
      await rollback(network.settings, 7);
      await createShadow(network.settings, 7);
      await cutover(network.settings, 7);
    });
    await expect(rollback(late, 7)).rejects.toMatchObject({ name: 'RolloutConflictError' });
    await network.expectReadersToSee(history());
  });
});
