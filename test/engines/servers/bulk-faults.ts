export interface Answer {
  status: number;
  body: string;
  contentType?: string;
}

/** The HTTP status with which the item at `position` fails, if it does. */
export type ItemFault = (position: number) => number | undefined;

interface BulkItem {
  action: string;
  target: { _index?: string; _id?: string };
  lines: string[];
}

const ERROR_TYPES: Record<number, string> = {
  400: 'mapper_parsing_exception',
  403: 'cluster_block_exception',
  409: 'version_conflict_engine_exception',
  429: 'rejected_execution_exception',
  503: 'unavailable_shards_exception',
};

export function errorFor(status: number, reason = 'injected fault') {
  return { status, error: { type: ERROR_TYPES[status] ?? 'exception', reason } };
}

function parseBulk(body: string): BulkItem[] {
  const lines = body.split('\n').filter(Boolean);
  const items: BulkItem[] = [];
  for (let next = 0; next < lines.length; ) {
    const [action, target] = Object.entries(JSON.parse(lines[next] as string))[0] as [string, BulkItem['target']];
    const end = next + (action === 'delete' ? 1 : 2);
    items.push({ action, target, lines: lines.slice(next, end) });
    next = end;
  }
  return items;
}

/** Sends a `_bulk` request without the items that are to fail, and puts their errors into the real answer. */
export async function sendWithFailedItems(
  { path, body }: { path: string; body: string },
  failItems: ItemFault,
  send: (body: string) => Promise<Answer>,
): Promise<Answer> {
  if (!path.includes('/_bulk')) return send(body);
  const items = parseBulk(body).map((item, position) => ({ ...item, status: failItems(position) }));
  const kept = items.filter(({ status }) => status === undefined);
  if (kept.length === items.length) return send(body);

  // OpenSearch refuses an empty request.
  const answer = kept.length
    ? await send(`${kept.flatMap(({ lines }) => lines).join('\n')}\n`)
    : { status: 200, body: '{}' };
  if (answer.status !== 200) return answer;

  const real: { items?: unknown[] } = JSON.parse(answer.body);
  const realItems = (real.items ?? []).values();
  const filtered = path.includes('filter_path=');
  const merged = items.map(({ action, target: { _index, _id }, status }) =>
    status === undefined
      ? realItems.next().value
      : { [action]: { ...(filtered ? {} : { _index, _id }), ...errorFor(status) } },
  );
  return { ...answer, body: JSON.stringify({ ...real, errors: true, items: merged }) };
}
