import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Starts Chromium from PATH. Where there is none, the calling suite shows as pending. */
export async function launchBrowser(mochaContext) {
  const paths = process.env.PATH.split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  const executablePath = paths.find(existsSync);
  if (!executablePath) mochaContext.skip();
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: QUIET });
}

/** Opens a page, and keeps what it complains of and what it asks for. */
export async function visit(browser, url, viewport = { width: 1600, height: 900 }) {
  const page = await browser.newPage({ viewport });
  const seen = { page, errors: [], requests: [] };
  page.setDefaultTimeout(15_000);
  page.on('pageerror', (error) => seen.errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && seen.errors.push(message.text()));
  page.on('request', (request) => seen.requests.push(request.url()));
  await page.goto(url);
  return seen;
}
