// The pieces that both kinds of report are built from.

import { formatCount } from '../../../../functions/support/wording.ts';
import { type Content, type Html, html } from './html.ts';

export interface Table {
  readonly head: readonly string[];
  /** The first cell names the row. */
  readonly rows: readonly (readonly Content[])[];
  /** Whether the other cells hold words; figures are aligned to the right. */
  readonly isText?: boolean;
}

const MAX_TEXT_LENGTH = 300;
/** With more columns than this, a phone shows the name of a row on its own line. */
const NARROW_COLUMNS = 3;

export const card = (title: string, lead: Content, ...body: Content[]): Html =>
  html`<section class="card"><h3>${title}</h3>${lead ? html`<p class="lead">${lead}</p>` : ''}${body}</section>\n`;

export const sideBySide = (...cards: Content[]): Html => html`<div class="side-by-side">${cards}</div>`;

export const folded = (summary: string, body: Content): Html =>
  html`<details><summary>${summary}</summary>${body}</details>`;

export const badge = (tone: 'warn' | 'bad', text: string): Html => html`<span class="badge ${tone}">${text}</span>`;

/** A second line in smaller text. */
export const aside = (text: Content): Html => html`<small>${text}</small>`;

export const tiles = (figures: readonly (readonly [label: string, value: number | string])[]): Html =>
  html`<dl class="tiles">${figures.map(([label, value]) => html`<div><dt>${label}</dt><dd>${cell(value)}</dd></div>`)}</dl>`;

export function table({ head, rows, isText = false }: Table): Html {
  const row = ([name, ...cells]: readonly Content[]): Html =>
    html`<tr><th scope="row">${name}</th>${cells.map((value) => html`<td>${cell(value)}</td>`)}</tr>\n`;
  return html`<div class="scroll"><table class="${isText ? 'text' : 'figures'}${head.length > NARROW_COLUMNS && ' wide'}">
<thead><tr>${head.map((title) => html`<th scope="col">${title}</th>`)}</tr></thead>
<tbody>${rows.map(row)}</tbody></table></div>`;
}

/** Shows the first few of a list, and folds the rest away. */
export const withRestFolded = <Item>(items: readonly Item[], shown: number, show: (some: Item[]) => Html): Content => [
  show(items.slice(0, shown)),
  items.length > shown && folded(`${formatCount(items.length - shown)} more`, show(items.slice(shown))),
];

/** An SVG, because the page's policy forbids a width in a style attribute. */
export const shareBar = (part: number, whole: number, colour = 'series-0'): Html =>
  html`<svg class="bar" aria-hidden="true"><rect width="${((100 * part) / (whole || 1)).toFixed(1)}%" height="100%" fill="var(--${colour})"/></svg>`;

/** Text from the public tracker. Characters that are invisible, or that reorder their neighbours, are shown as escapes. */
export function untrusted(text: string): Html {
  if (text === '') return html`<i>(empty)</i>`;
  const spell = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  const start = text.slice(0, MAX_TEXT_LENGTH).replace(/[\p{Cc}\p{Cf}\p{Cs}]|[^\S ]|^ | $/gu, spell);
  return html`<code>${start}${text.length > MAX_TEXT_LENGTH && '…'}</code>`;
}

const cell = (value: Content): Content => (typeof value === 'number' ? formatCount(value) : value);
