import type { ConformedCopies, TableSuffix } from '../counting/athena.ts';
import type { Failure } from '../run/record.ts';
import { parseRunRequest, type RunRequest } from '../run/request.ts';
import { type Context, type Prepared, type Run, startRun } from '../run/run.ts';
import { jsonOrUndefined } from '../support/errors.ts';

export interface CloudContext extends Context {
  /** Chooses the catalog's tables over `settings.lake`. */
  readonly tableSuffix: TableSuffix;
  /** How long to wait for the exporter after the lake changed under a query. */
  readonly exportWaitSeconds: number;
  readonly publishesMetrics: boolean;
}

/** What a Catch leaves in the state. */
export interface Caught {
  readonly Error: string;
  readonly Cause?: string;
}

interface QueryStatus {
  readonly State?: string;
  readonly StateChangeReason?: string;
  readonly AthenaError?: { readonly Retryable?: boolean };
}

/** The failure of the Count task, and what Athena then said about its query. */
export interface QueryFault extends Caught {
  readonly query?: { readonly id: string; readonly status?: QueryStatus };
}

/** Every state machine begins by wrapping its input like this. */
export interface Started {
  readonly execution: { readonly name: string; readonly startTime: string };
  readonly input: unknown;
}

/** An execution of the run's state machine that has not started yet. */
export interface PlannedRun {
  readonly name: string;
  readonly input: RunRequest;
}

/** The run, plus what only the state machine needs. Its Map states iterate over the lists. */
export type CloudRun = Run & Prepared & Progress;

interface Progress {
  readonly copies: ConformedCopies;
  /** The key in the scratch store of each batch of files to conform. */
  readonly conformBatches: readonly string[];
  /** How often Prepare has run. */
  readonly round: number;
  readonly exportWaitSeconds: number;
  readonly lakeChange?: Caught | undefined;
  readonly query?: { readonly sql: string; readonly token: string } | undefined;
  readonly queryFaults?: { readonly failed: number; readonly throttled: number };
  readonly queryError?: QueryFault | undefined;
  readonly partitions?: readonly number[];
  readonly chunks?: readonly string[];
}

/** The console allows nearly any name, and the id goes into keys and SQL. */
export const idOf = ({ execution }: Started): string => execution.name.replace(/[^\w-]/g, '_');

export function startCloudRun(started: Started): Run {
  const request = parseRunRequest(started.input);
  const run = { id: idOf(started), request, engine: 'athena', indexes: !request.dryRun } as const;
  return startRun(run, Date.parse(started.execution.startTime));
}

interface Cause {
  readonly errorMessage?: string;
  readonly QueryExecution?: { readonly Status?: QueryStatus };
}

/** The cause is JSON for a Lambda or Athena, and plain text for an error of Step Functions. */
export const parseCause = ({ Cause: cause }: Caught): Cause => jsonOrUndefined<Cause>(cause) ?? {};

/** A Fail state takes a cause of at most 32,768 characters. */
const MAX_MESSAGE_LENGTH = 4000;

export function failureOf(caught: Caught): Failure {
  const message = parseCause(caught).errorMessage ?? (caught.Cause || caught.Error);
  return { name: caught.Error, message: message.slice(0, MAX_MESSAGE_LENGTH) };
}
