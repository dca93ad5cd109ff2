// The page of both the report and the monitor. A report brings its data along, and the monitor asks its server.
import type { ChannelView, CrateView, ReportData, RunView } from '../view.js';
import { CrateMap } from './crate-map.js';
import { byId, offer } from './dom.js';
import { timeOfDay } from './format.js';
import { showGallery } from './gallery.js';
import { showHeadline, showMessages, showState } from './headline.js';
import { RatePanel } from './rates.js';
import { SpectrumPanel } from './spectrum.js';
import { showTables } from './tables.js';
import { TracePanel } from './trace.js';

interface Place {
  crate: number;
  slot: number;
  channel: number;
}

const REFRESH_MS = 1000;
const DEADLINE_MS = 5000;

const report = JSON.parse(byId('data').textContent) as ReportData | null;
const live = report === null;
const map = new CrateMap(choose);
const spectrum = new SpectrumPanel();
const trace = new TracePanel(live);
const crateRate = new RatePanel('crate-rate');
const channelRate = new RatePanel('channel-rate');
const crateChoice = byId<HTMLSelectElement>('crate');

let run = report?.run;
let crate: CrateView | undefined;
let place: Place | undefined;
/** Until the user chooses, the page stays with the first channel that it found busiest. */
let fallback: Place | undefined;

const keyOf = ({ crate, slot, channel }: Place): string => `${crate}/${slot}/${channel}`;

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
  const board = crate?.boards.find(({ slot }) => slot === place?.slot);
  const settings = { ...board?.settings, ...board?.channels[place!.channel]?.settings };
  for (const label of document.querySelectorAll('.place')) {
    label.textContent = place ? `slot ${place.slot}, channel ${place.channel}` : '';
  }
  spectrum.show(view?.spectra ?? [], settings);
  trace.show(view?.traces ?? [], settings);
  channelRate.show(view?.history);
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
  crateRate.show(crate?.history);
  if (report && crate && crate !== before) showGallery(report, crate, choose);
  if (report || !wanted) return showChannel(wanted && report?.channels[keyOf(wanted)]);
  // A busy monitor refuses this before anything else, which is no lost link.
  const view = await ask<ChannelView>(`channel/${keyOf(wanted)}`).catch(() => undefined);
  if (wanted === place) showChannel(view);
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
      const now = run.crates.map(({ second }) => second).join();
      if (now !== clock) [clock, changed] = [now, answered];
      const stalled = run.state === 'running' && answered - changed > DEADLINE_MS;
      if (stalled) showState('No data', 'error');
      showStale(stalled ? `The readout has sent nothing since ${timeOfDay(changed / 1000)} UTC.` : undefined);
    } catch {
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
