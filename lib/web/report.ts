import { basename } from 'node:path';
import { boardSheets } from '../runfile/board-sheets.js';
import { isBroadcast } from '../runfile/read/sources.js';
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

/** A picture for the iteration of the file that is under way, or for its first. */
export function pictureOfFile({ header, account }: RunFile, live = false): RunPicture {
  return new RunPicture(boardSheets(header), account, { live, continues: Boolean(header.part) });
}

export function viewOfFile(file: RunFile, picture: RunPicture): RunView {
  const { runNumber, startTime } = file.header;
  const view = picture.view();
  const own = fileMessages(file);
  return {
    ...view,
    state: file.account.errors.length > 0 ? 'failed' : file.complete ? 'ended' : 'unfinished',
    source: isBroadcast(file.path) ? file.path : basename(file.path),
    runNumber,
    startTime,
    simulated: file.simulated,
    sampled: 1,
    warningCount: view.warningCount + own.length,
    messages: [...own, ...view.messages],
  };
}

/** Reads a whole run file into what its report shows. */
export async function gatherReport(file: RunFile, signal?: AbortSignal): Promise<ReportData> {
  let picture: RunPicture | undefined;
  for await (const batch of file) {
    picture ??= pictureOfFile(file);
    signal?.throwIfAborted();
    picture.addEvents(batch);
    picture.addMeasurements(batch);
  }
  picture ??= pictureOfFile(file);
  const run = viewOfFile(file, picture);
  const places = run.crates.flatMap(({ crate, boards }) =>
    boards.flatMap(({ slot, channels }) => channels.map((cell, channel) => ({ crate, slot, channel, ...cell }))),
  );
  const traces = Math.max(1, Math.floor(MAX_TRACES / (places.filter(({ counts }) => counts > 0).length || 1)));
  const channels = places.map(
    ({ crate, slot, channel }) =>
      [`${crate}/${slot}/${channel}`, picture.channelView(crate, slot, channel, traces)!] as const,
  );
  return { run, channels: Object.fromEntries(channels), groups: picture.groups() };
}
