// The top of the page, and the list of messages.
import type { CrateView, Message, RunView } from '../view.js';
import { byId, make } from './dom.js';
import { dateTime, duration, grouped, hertz, percent, timeOfDay } from './format.js';

const STATES: Record<RunView['state'], [text: string, level: string]> = {
  waiting: ['Starting', 'warning'],
  running: ['Running', 'good'],
  ended: ['Ended', ''],
  failed: ['Failed', 'error'],
  unfinished: ['Unfinished', 'warning'],
};

export function showState(text: string, level: string): void {
  Object.assign(byId('state'), { textContent: text, className: `badge ${level}` });
}

function listFigures(run: RunView, crate: CrateView, live: boolean): [name: string, value: string, level?: string][] {
  const known = crate.boards.filter((board) => board.problems);
  const faulty = known.filter((board) => board.problems!.length > 0).length;
  const atLeast = (yes: boolean): string => (yes ? '≥ ' : '');
  const subRun = run.bySubRun.at(-1)?.subRun;
  return [
    ...(subRun ? [[live ? 'Sub-run' : 'Sub-runs', grouped(live ? subRun : run.subRunCount)] as [string, string]] : []),
    ['Run time', duration(crate.duration)],
    ['Live time', crate.liveSeconds === null ? '–' : duration(crate.liveSeconds)],
    ['Events', atLeast(Boolean(run.following?.mayDropData)) + grouped(crate.events)],
    [live ? 'Trigger rate' : 'Mean trigger rate', hertz(live && crate.paused ? null : crate.rate)],
    [
      'Lost',
      crate.lost === null ? '–' : atLeast(crate.lostIsLowerBound) + grouped(crate.lost),
      crate.lost ? 'error' : '',
    ],
    ['Doubtful', atLeast(run.sampled < 1) + grouped(crate.doubtful), crate.doubtful ? 'warning' : ''],
    [live ? 'Buffer' : 'Buffer peak', percent(crate.bufferFill), (crate.bufferFill ?? 0) > 0.75 ? 'warning' : ''],
    [
      'Boards healthy',
      known.length > 0 ? `${known.length - faulty} of ${known.length}` : '–',
      faulty ? 'error' : known.length > 0 ? 'good' : '',
    ],
  ];
}

export function showHeadline(run: RunView, crate: CrateView | undefined, live: boolean): void {
  const title = run.runNumber ? `Run ${run.runNumber}` : 'FLT V4';
  const { following } = run;
  const boards = crate?.boards ?? [];
  const modes = [...new Set(boards.flatMap(({ settings }) => settings.mode ?? []))].join(' and ');
  const source = following ? `following ${following.name}` : run.source;
  const facts = [source, crate && `crate ${crate.crate}`, boards[0]?.settings.device, modes && `${modes} mode`];
  if (run.startTime !== undefined) facts.push(`started ${dateTime(run.startTime)} UTC`);
  document.title = `${run.simulated ? 'Simulated: ' : ''}${title}, fltv4 ${live ? 'monitor' : 'report'}`;
  byId('title').textContent = title;
  byId('subtitle').textContent = byId('subtitle').title = facts.filter(Boolean).join(' · ');
  byId('simulated').hidden = !run.simulated;
  if (live && run.state === 'running' && crate?.paused) showState('Paused', 'warning');
  else if (following && run.state === 'waiting') showState('No run', 'warning');
  else showState(...STATES[run.state]);
  Object.assign(byId('link'), {
    hidden: !following,
    textContent: following?.connected ? 'Connected' : 'Not connected',
    className: `badge ${following?.connected ? 'good' : 'error'}`,
  });
  const figures = crate ? listFigures(run, crate, live) : [];
  byId('figures').replaceChildren(
    ...figures.map(([name, value, level]) => make('div', level, make('dt', '', name), make('dd', '', value))),
  );
}

export function showMessages(run: RunView, crate: CrateView | undefined): void {
  // A board's faults come first. The driver's warning of one tells when it began.
  const texts = (crate?.boards ?? []).flatMap(({ slot, problems = [] }) =>
    problems.map((text) => `Slot ${slot}: ${text}.`),
  );
  const faults = texts.map((text): Message => ({
    ...run.messages.find((note) => note.text === text),
    level: 'error',
    text,
  }));
  const messages = [...faults, ...run.messages.filter(({ text }) => !texts.includes(text))];
  if (run.sampled < 1) {
    const share = Number((100 * run.sampled).toPrecision(2));
    const text = `Spectra hold ${Math.min(share, 99)}% of the events, to spare the readout. The run itself gets them all.`;
    messages.splice(faults.length, 0, { level: 'warning', text });
  }
  if (run.following?.mayDropData && run.state === 'running') {
    const text = 'The broadcast drops data without notice, so counts may be too low. They begin with the connection.';
    messages.splice(faults.length, 0, { level: 'warning', text });
  }
  const items = messages.map(({ level, second, text }) =>
    make('li', level, ...(second === undefined ? [] : [make('time', '', timeOfDay(second))]), text),
  );
  byId('messages').replaceChildren(...(items.length > 0 ? items : [make('li', 'empty', 'No warnings.')]));
  byId('message-note').textContent = run.warningCount > 1 ? `${grouped(run.warningCount)} warnings` : '';
}
