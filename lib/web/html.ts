// Puts the page together as one file that loads nothing else.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { ReportData } from './view.js';

const readBuilt = (name: string): string => readFileSync(new URL(`page/${name}`, import.meta.url), 'utf8');
const readPlotFile = (name: string): string =>
  readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), 'utf8');
const hash = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;

/** A report, or without data the monitor's page, which asks its server. */
export function renderPage(data?: ReportData): string {
  const style = readPlotFile('uPlot.min.css') + readBuilt('page.css');
  const script = `${readPlotFile('uPlot.iife.min.js')}\n${readBuilt('main.js')}`;
  const policy = `default-src 'none'; script-src ${hash(script)}; style-src ${hash(style)}; img-src data:`;
  const parts: Record<string, string> = {
    kind: data ? 'report' : 'live',
    policy: data ? policy : `${policy}; connect-src 'self'`,
    style: `<style>${style}</style>`,
    // Without a "<", no text from a run file can end the element.
    scripts:
      `<script id="data" type="application/json">${JSON.stringify(data ?? null).replaceAll('<', '\\u003c')}</script>` +
      `<script>${script}</script>`,
  };
  return readBuilt('index.html').replace(/{{(\w+)}}/g, (_, name: string) => parts[name]!);
}
