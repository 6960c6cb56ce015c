import { monthOfDay } from '../../config/period.ts';
import { sortedBy } from '../../support/lists.ts';
import { EXPLANATIONS } from './causes.ts';
import type { Outcome } from './pairing.ts';
import type { Cause, ComparisonReport, Difference, DocumentCounts, MappingDifference } from './report.ts';

/** These limits keep a report small enough for a state machine's payload. */
const EXAMPLES_PER_CAUSE = 5;
const FIELDS_PER_EXAMPLE = 12;

type Counts = Record<keyof DocumentCounts, number>;

const noCounts = (): Counts => ({ same: 0, changed: 0, onlyInBaseline: 0, onlyInCandidate: 0 });

export const differing = ({ changed, onlyInBaseline, onlyInCandidate }: DocumentCounts): number =>
  changed + onlyInBaseline + onlyInCandidate;

export const comparedCount = (documents: DocumentCounts): number => documents.same + differing(documents);

/** Counts outcomes, and keeps the earliest differences of each cause, whatever the order of the input. */
export class Findings {
  readonly #documents = noCounts();
  readonly #months = new Map<string, Counts>();
  readonly #causes = new Map<Cause, { documents: number; examples: Difference[] }>();

  add(outcome: Outcome): void {
    const month = monthOfDay(outcome.date);
    const counts = this.#months.get(month) ?? noCounts();
    this.#months.set(month, counts);
    counts[outcome.kind] += 1;
    this.#documents[outcome.kind] += 1;
    if (outcome.kind === 'same') return;

    const { documents, examples } = this.#causes.get(outcome.cause) ?? { documents: 0, examples: [] };
    const earliest = sortedBy([...examples, outcome], ({ date, id }) => date + id).slice(0, EXAMPLES_PER_CAUSE);
    this.#causes.set(outcome.cause, { documents: documents + 1, examples: earliest });
  }

  result(): Pick<ComparisonReport, 'documents' | 'months' | 'causes' | 'examples'> {
    const causes = [...this.#causes].sort(([a, x], [b, y]) => y.documents - x.documents || (a < b ? -1 : 1));
    return {
      documents: this.#documents,
      months: sortedBy(this.#months, ([month]) => month).flatMap(([month, counts]) =>
        differing(counts) ? [{ month, ...counts }] : [],
      ),
      causes: causes.map(([cause, { documents }]) => ({ cause, documents, explanation: EXPLANATIONS[cause] })),
      examples: causes
        .flatMap(([, { examples }]) => examples)
        .map((example) => ({ ...example, fields: example.fields.slice(0, FIELDS_PER_EXAMPLE) })),
    };
  }
}

export const describeMappingDifference = ({
  field,
  baseline = 'not mapped',
  candidate = 'not mapped',
}: MappingDifference): string => `${field} changes from ${baseline} to ${candidate}`;
