import { messageOf } from '../../support/errors.ts';

export interface Finding {
  readonly check: string;
  readonly status: 'ok' | 'warning' | 'failed' | 'skipped';
  /** For a failure or a warning, its cause and its remedy. */
  readonly detail: string;
}

/** Collects findings, so that one failed check does not hide the next. */
export class Examination {
  readonly findings: Finding[] = [];

  add(check: string, status: Finding['status'], detail: string): undefined {
    this.findings.push({ check, status, detail });
  }

  warn(check: string, detail: string): void {
    this.add(check, 'warning', detail);
  }

  /** Adds the warnings that `find` returns. If it fails, its error is the warning. */
  async warnOf(check: string, find: () => Promise<string | readonly string[]>): Promise<void> {
    for (const warning of [await find().catch(messageOf)].flat()) this.warn(check, warning);
  }

  /** Skips the check if `needed`, the result of an earlier check, is missing. */
  async check<Needed, Value>(
    check: string,
    needed: Needed | undefined,
    work: (needed: Needed) => Promise<[Value, string]>,
  ): Promise<Value | undefined> {
    if (needed === undefined) return this.add(check, 'skipped', 'It needs an earlier check to pass.');
    try {
      const [value, detail] = await work(needed);
      this.add(check, 'ok', detail);
      return value;
    } catch (error) {
      return this.add(check, 'failed', messageOf(error));
    }
  }
}
