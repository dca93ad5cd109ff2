import { basename } from 'node:path';
import { boardSheets } from '../runfile/board-sheets.js';
import { shortWarnings, type RunFile } from '../runfile/run-file.js';
import { RunPicture } from './picture/run.js';
import type { Message, ReportData, RunView } from './view.js';

/** About 4 MB of a report. Each channel gets one trace even beyond that. */
const MAX_TRACES = 480;

function fileMessages(file: RunFile): Message[] {
  const skipped = Object.entries(file.skipped).map(([name, count]) => `${count} ${name}`);
  const texts = shortWarnings(file);
  if (skipped.length > 0) texts.push(`Records that are not shown: ${skipped.join(', ')}.`);
  if (file.header.part) texts.push("Board totals and losses count from the run's start.");
  return texts.map((text) => ({ level: 'warning', text }));
}

/** Reads a whole run file into what its report shows. */
export async function gatherReport(file: RunFile, signal?: AbortSignal): Promise<ReportData> {
  const { runNumber, startTime, part } = file.header;
  // Each iteration of a file has an account of its own.
  const begin = (): RunPicture => new RunPicture(boardSheets(file.header), file.account, { continues: Boolean(part) });
  let picture: RunPicture | undefined;
  for await (const batch of file) {
    picture ??= begin();
    signal?.throwIfAborted();
    picture.addEvents(batch);
    picture.addMeasurements(batch);
  }
  picture ??= begin();
  const { crates, bySubRun, messages, warningCount } = picture.view();
  const own = fileMessages(file);
  const run: RunView = {
    state: file.account.errors.length > 0 ? 'failed' : file.complete ? 'ended' : 'unfinished',
    source: basename(file.path),
    runNumber,
    startTime,
    simulated: file.simulated,
    sampled: 1,
    warningCount: warningCount + own.length,
    messages: [...own, ...messages],
    crates,
    bySubRun,
  };
  const places = crates.flatMap(({ crate, boards }) =>
    boards.flatMap(({ slot, channels }) => channels.map((cell, channel) => ({ crate, slot, channel, ...cell }))),
  );
  const traces = Math.max(1, Math.floor(MAX_TRACES / (places.filter(({ counts }) => counts > 0).length || 1)));
  const channels = places.map(
    ({ crate, slot, channel }) =>
      [`${crate}/${slot}/${channel}`, picture.channelView(crate, slot, channel, traces)!] as const,
  );
  return { run, channels: Object.fromEntries(channels) };
}
