import { InputError, messageOf } from '../../common/errors.js';
import type { Bus } from '../bus.js';
import type { OpenBusOptions } from '../open.js';
import { FILE_HEADER_BYTES, reviveError } from './format.js';
import { damageError, Player } from './player.js';
import { RecordingReader } from './reader.js';
import { ReplayBus } from './replay-bus.js';
import { Tape } from './tape.js';

interface Place {
  readonly session: number;
  readonly offset: number;
}

/** For each file that this process is part of the way through, the session that the next opening plays. */
const upcoming = new Map<string, Place & { path: string }>();
const unclosed = new Set<Bus>();

// A program that fails has its own error to show.
process.on('exit', (status) => {
  if (status !== 0) return;
  for (const bus of unclosed) {
    try {
      bus.close();
    } catch (error) {
      console.error(`warning: ${messageOf(error)}`);
    }
  }
  for (const { path, session } of upcoming.values()) {
    console.error(`warning: The replay of ${path} ended early: the recording has more than ${session} opening(s).`);
  }
});

/** Sessions are played in turn, and after the last the first comes again. */
function takeSession(reader: RecordingReader, path: string): Place {
  const { dev, ino, birthtimeMs, mtimeMs } = reader.stats;
  const file = [dev, ino, birthtimeMs, mtimeMs].join();
  const place = upcoming.get(file) ?? { session: 0, offset: FILE_HEADER_BYTES };
  const following = reader.findFrame(place.session + 1, place.offset);
  if (following) upcoming.set(file, { path, session: place.session + 1, offset: following.offset });
  else upcoming.delete(file);
  return place;
}

export function openReplay(device: string, { readOnly = false, describe = () => '' }: OpenBusOptions): Bus {
  const path = device.slice('replay:'.length);
  if (path === '') throw new InputError('The device "replay:" lacks its file, as in replay:fault.rec.');
  const reader = new RecordingReader(path);
  const { session, offset } = takeSession(reader, path);
  const tape = new Tape(reader.entries(session, offset));
  const first = tape.next;
  if (first.type !== 'open') {
    reader.close();
    throw first.type === 'error' ? reviveError(first.error) : damageError(path, offset);
  }
  tape.advance();
  const player = new Player(tape, first, path, describe);
  const onClose = (): void => {
    unclosed.delete(bus);
    reader.close();
  };
  const bus: Bus = new ReplayBus(player, { device, simulated: first.simulated, readOnly, onClose });
  unclosed.add(bus);
  return bus;
}
