// The page of both the report and the monitor. A report brings its data along, and the monitor asks its server.
import { sumInKeV } from '../kev.js';
import type { ChannelView, CrateView, GroupView, Place, ReportData, RunView } from '../view.js';
import { CrateMap } from './crate-map.js';
import { Disc } from './disc.js';
import { byId, offer } from './dom.js';
import { keyOf, timeOfDay } from './format.js';
import { showGallery } from './gallery.js';
import { showHeadline, showMessages, showState } from './headline.js';
import { RatePanel } from './rates.js';
import { ScanPanel } from './scan.js';
import { SpectrumPanel } from './spectrum.js';
import { showSubRuns, showTables } from './tables.js';
import { TracePanel } from './trace.js';

const REFRESH_MS = 1000;
const DEADLINE_MS = 5000;
/** ORCA's runs have no status each second, and a hit-rate period may last about a minute. */
const ORCA_DEADLINE_MS = 70_000;

const report = JSON.parse(byId('data').textContent) as ReportData | null;
const live = report === null;
const map = new CrateMap(choose);
const disc = new Disc((pixel) => location.replace(`#${keyOf(pixel)}`));
const spectrum = new SpectrumPanel('spectrum');
const sum = new SpectrumPanel('sum');
const scan = new ScanPanel();
const trace = new TracePanel(live);
const crateRate = new RatePanel('crate-rate');
const channelRate = new RatePanel('channel-rate');
const crateChoice = byId<HTMLSelectElement>('crate');

let run = report?.run;
let crate: CrateView | undefined;
let place: Place | undefined;
/** Until the user chooses, the page stays with the first channel that it found busiest. */
let fallback: Place | undefined;
let drawn: string | undefined = '';

/** The choice is kept in the address, so that it outlasts a reload and can be bookmarked. */
function choose(slot: number, channel: number): void {
  location.replace(`#${keyOf({ crate: crate!.crate, slot, channel })}`);
}

function findPlace({ crate, boards }: CrateView, slot?: number, channel?: number): Place | undefined {
  const all = boards.flatMap(({ slot, channels }) =>
    channels.map(({ counts }, channel) => ({ crate, slot, channel, counts })),
  );
  const named = all.find((entry) => entry.slot === slot && entry.channel === channel);
  if (named) return named;
  if (fallback && all.some((entry) => keyOf(entry) === keyOf(fallback!))) return fallback;
  const busiest = all.sort((a, b) => b.counts - a.counts)[0];
  if (busiest?.counts) fallback = busiest;
  return busiest;
}

async function ask<T>(path: string): Promise<T> {
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(DEADLINE_MS) });
  if (!response.ok) throw new Error(response.statusText);
  return (await response.json()) as T;
}

function showChannel(view: ChannelView | undefined): void {
  // A refusal leaves the channel's last plots.
  const key = place && `${run?.runNumber} ${run?.startTime} ${keyOf(place)}`;
  if (!view && key === drawn) return;
  drawn = key;
  const board = crate?.boards.find(({ slot }) => slot === place?.slot);
  const settings = { ...board?.settings, ...board?.channels[place!.channel]?.settings };
  const { segment, group = 'pixel', enabled } = settings;
  const isPixel = run?.focalPlane?.pixels.some((pixel) => place && keyOf(pixel) === keyOf(place));
  const name = segment === undefined ? '' : `${isPixel ? 'pixel' : group} ${segment} · `;
  for (const label of document.querySelectorAll('.place')) {
    label.textContent = place ? `${name}slot ${place.slot}, channel ${place.channel}` : '';
  }
  const { spectra = [], earlier } = view ?? {};
  const inKeV = sumInKeV(
    [...spectra, earlier],
    spectra.every((one) => one.calibration) ? 'keV' : 'keV, where calibrated',
  );
  const empty = enabled === false ? 'This channel is switched off.' : view ? undefined : 'No data yet.';
  spectrum.show([...(inKeV ? [inKeV] : []), ...spectra], empty);
  trace.show(view?.traces ?? [], settings);
  channelRate.show(view?.history, run!, crate?.history.pauses);
}

function showGroups(groups: GroupView[]): void {
  byId('sum-panel').hidden = groups.length === 0;
  byId('sum-name').textContent = groups.length === 1 ? groups[0]!.source : '';
  sum.show(groups);
}

async function show(): Promise<void> {
  if (!run) return;
  const [number, slot, channel] = (location.hash.match(/\d+/g) ?? []).map(Number);
  const before = crate;
  crate = run.crates.find((entry) => entry.crate === number) ?? run.crates[0];
  const wanted = (place = crate && findPlace(crate, slot, channel));
  offer(
    crateChoice,
    run.crates.map(({ crate }) => [String(crate), `Crate ${crate}`]),
    String(crate?.crate),
  );
  showHeadline(run, crate, live);
  showMessages(run, crate);
  showTables(
    crate,
    crate?.boards.find((board) => board.slot === wanted?.slot),
  );
  map.show(crate?.boards ?? [], wanted);
  disc.show(run.focalPlane, wanted);
  showSubRuns(run, live);
  scan.show(run.scans);
  crateRate.show(crate?.history, run, crate?.history.pauses);
  if (report && crate && crate !== before) showGallery(report, crate, choose);
  if (report || !wanted) {
    showGroups(report?.groups ?? []);
    return showChannel(wanted && report?.channels[keyOf(wanted)]);
  }
  // A busy monitor refuses these before anything else, which is no lost link.
  const view = await ask<ChannelView>(`channel/${keyOf(wanted)}`).catch(() => undefined);
  if (wanted === place) showChannel(view);
  const answer = await ask<{ groups: GroupView[] }>('groups').catch(() => undefined);
  if (answer) showGroups(answer.groups);
}

/** A screen on the wall must never pass old data off as new. */
function showStale(text?: string): void {
  Object.assign(byId('banner'), { hidden: !text, textContent: text ?? '' });
  document.body.classList.toggle('stale', Boolean(text));
}

async function follow(): Promise<never> {
  let [clock, changed, answered] = ['', Date.now(), Date.now()];
  for (;;) {
    try {
      run = await ask<RunView>('run');
      await show();
      answered = Date.now();
      const { following, crates, runNumber } = run;
      const now = [runNumber, ...crates.map(({ second, events }) => [second, following && events])].join();
      if (now !== clock) [clock, changed] = [now, answered];
      const isOrca = following && crates.every(({ bufferFill }) => bufferFill === undefined);
      const stalled = run.state === 'running' && answered - changed > (isOrca ? ORCA_DEADLINE_MS : DEADLINE_MS);
      if (stalled) showState('No data', 'error');
      if (following && !following.connected) showStale(`${following.waiting} The monitor keeps trying.`);
      else showStale(stalled ? `The readout has sent nothing since ${timeOfDay(changed / 1000)} UTC.` : undefined);
    } catch {
      byId('link').hidden = true;
      showState('Disconnected', 'error');
      showStale(
        `No answer since ${timeOfDay(answered / 1000)} UTC: the run has ended or the link is down. The page keeps trying.`,
      );
    }
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
}

byId('map-title').textContent = live ? 'Trigger rates in Hz' : 'Mean trigger rates in Hz';
crateChoice.addEventListener('change', () => location.replace(`#${crateChoice.value}`));
// Without its server, the monitor has nothing for another channel.
addEventListener('hashchange', () => void show().catch(() => showChannel(undefined)));
void (live ? follow() : show());
