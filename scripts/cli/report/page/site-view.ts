// A page of several sites shows one at a time. Links and the style sheet do that, with no script.

import { type Content, type Html, html } from './html.ts';

export const siteLink = (site: number): Html => html`<a href="#site-${site}">Site ${site}</a>`;

export const overview = (...cards: Content[]): Html =>
  html`<section class="part" id="sites"><h2 class="unseen">Overview</h2>${cards}</section>`;

export const siteView = (site: number, remark: Content, body: Content): Html =>
  html`<section class="site" id="site-${site}">
<div class="site-heading"><h2>Site ${site} <span>${remark}</span></h2><a href="#sites">Choose another site</a></div>
${body}</section>\n`;
