// `npm run reference` writes the pages of docs/reference/ that come from the code. A test fails when one is stale.

import { fileURLToPath } from 'node:url';
import type { Command } from 'commander';
import { CATALOGUE, type Check, isForReaders, metricOf, remedyOf } from '../../functions/alerts/catalogue.ts';
import { groupBy } from '../../functions/support/lists.ts';
import { packagePath } from '../../functions/support/release.ts';
import { writeWhole } from '../../functions/support/write-whole.ts';
import { loadProgram } from '../cli/program.ts';
import { EXIT_MEANINGS, paragraphs } from '../cli/terminal/format.ts';
import { jsonPage } from './json-fields.ts';
import { code, table } from './markdown.ts';
import { settingsPage } from './settings.ts';

const PAGES: Readonly<Record<string, () => string | Promise<string>>> = {
  'verbs.md': verbsPage,
  'settings.md': settingsPage,
  'alerts.md': alertsPage,
  'json.md': jsonPage,
};

const NOTICE = '<!-- Generated from the code by "npm run reference". Do not edit. -->';

/** The text of each page, by its path. */
export async function referencePages(): Promise<Map<string, string>> {
  const pages = new Map<string, string>();
  for (const [name, page] of Object.entries(PAGES)) {
    pages.set(packagePath('docs/reference', name), `${NOTICE}\n\n${await page()}\n`);
  }
  return pages;
}

const INTRODUCTION = `# Alerts

An alert does not fail a command. It is shown on a terminal, and is in the log and in \`--json\`, with its \`check\`, its message and its remedy.
With \`--fail-on-alert\` the command then exits 3. Each alert that the stack raises adds to a metric, which sets off
[an alarm](../runbook.md#alarms). The limits are [the settings of \`[QUALITY]\`](settings.md#quality).

A real alert has its own values in place of SITE, PERIOD and ID. The last column says whether the report page shows it too.`;

/** The terminal puts a command in quotes, and Markdown has a better way. */
const withCode = (text: string): string => text.replace(/"(usage-stats [^"]+)"/g, (_, command) => code(command));

export function alertsPage(): string {
  const rows = (Object.keys(CATALOGUE) as Check[]).map((check) => [
    code(check),
    CATALOGUE[check].meaning,
    withCode(remedyOf(check).remedy),
    code(metricOf(check)),
    isForReaders({ check, message: '' }) ? 'yes' : '',
  ]);
  return paragraphs(INTRODUCTION, table(['Check', 'Meaning', 'Remedy', 'Metric', 'Report'], rows));
}

export async function verbsPage(): Promise<string> {
  const { commands } = await loadProgram();
  const link = (verb: Command): string => `[${code(verb.name())}](#${verb.name()})`;
  const groups = groupBy(commands, (verb) => verb.helpGroup()).map((verbs) => [
    verbs[0].helpGroup().replace(':', ''),
    verbs.map(link).join(', '),
  ]);
  return paragraphs(
    '# Verbs',
    'This is what `usage-stats VERB --help` prints. [Commands](commands.md) explains what all verbs share.',
    table(['Group', 'Verbs'], groups),
    table(['Exit code', 'Meaning'], Object.entries(EXIT_MEANINGS)),
    ...commands.flatMap((verb) => [
      `## ${code(verb.name())}`,
      ...(verb.commands.length > 0 ? verb.commands : [verb]).map((one) => `\`\`\`text\n${helpOf(one)}\`\`\``),
    ]),
  );
}

export function helpOf(command: Command): string {
  const parts: string[] = [];
  const writeOut = (text: string): void => void parts.push(text);
  command.configureOutput({ writeOut, getOutHelpWidth: () => 116, getOutHasColors: () => false }).outputHelp();
  return parts.join('');
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [path, text] of await referencePages()) await writeWhole(path, [text]);
}
