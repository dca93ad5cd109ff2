import { basename } from 'node:path';
import { boardSheets } from '../runfile/board-sheets.js';
import type { RunFile } from '../runfile/run-file.js';
import { RunPicture } from './picture/run.js';
import type { Message, ReportData, RunView } from './view.js';

/** About 4 MB of a report. Each channel gets one trace even beyond that. */
const MAX_TRACES = 480;

function fileMessages(file: RunFile): Message[] {
  const skipped = Object.entries(file.skipped).map(([name, count]) => `${count} ${name}`);
  const texts = file.warnings.map((text) => basename(file.path) + text.slice(file.path.length));
  if (skipped.length > 0) texts.push(`Records that are not shown: ${skipped.join(', ')}.`);
  if (file.header.part)
    texts.push(`This is file ${file.header.part + 1} of its run. Board totals and losses count from the run's start.`);
  return texts.map((text) => ({ level: 'warning', text }));
}

/** Reads a whole run file into what its report shows. */
export async function gatherReport(file: RunFile, signal?: AbortSignal): Promise<ReportData> {
  const { runNumber, startTime, part } = file.header;
  const picture = new RunPicture(boardSheets(file.header), { continues: Boolean(part) });
  for await (const batch of file) {
    signal?.throwIfAborted();
    picture.addEvents(batch);
    picture.addMeasurements(batch);
  }
  const { crates, messages, warningCount } = picture.view();
  const own = fileMessages(file);
  const run: RunView = {
    state: picture.ledger.errors.length > 0 ? 'failed' : file.complete ? 'ended' : 'unfinished',
    source: basename(file.path),
    runNumber,
    startTime,
    simulated: file.simulated,
    sampled: 1,
    warningCount: warningCount + own.length,
    messages: [...own, ...messages],
    crates,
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
