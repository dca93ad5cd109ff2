import { InputError, messageOf } from '../../common/errors.js';
import type { BackendOptions, Bus } from '../bus.js';
import { ExactPlayer } from './exact-player.js';
import { damageError, driverDigest, FILE_HEADER_BYTES, reviveError } from './format.js';
import { RecordingReader, type Entry } from './reader.js';
import { ReplayBus } from './replay-bus.js';
import type { RoleOf } from './roles.js';
import { Timeline } from './timeline.js';
import { TolerantPlayer } from './tolerant-player.js';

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

export function openReplay(device: string, options: BackendOptions & { roleOf?: RoleOf }): Bus {
  const { readOnly = false, describe = () => '', roleOf = () => ({ kind: 'setting' }) } = options;
  const path = device.slice('replay:'.length);
  if (path === '') throw new InputError('The device "replay:" lacks its file, as in replay:fault.rec.');
  const reader = new RecordingReader(path);
  try {
    const { session, offset } = takeSession(reader, path);
    const entries = (): Generator<Entry, void> => reader.entries(session, offset);
    const first = entries().next().value!;
    if (first.type !== 'open') throw first.type === 'error' ? reviveError(first.error) : damageError(path, offset);
    // With the code that recorded, only the program can be the cause of a difference.
    const player =
      first.driver === driverDigest()
        ? new ExactPlayer(entries(), first, path, describe)
        : new TolerantPlayer(new Timeline(entries, roleOf), path, describe);
    const onClose = (): void => {
      unclosed.delete(bus);
      reader.close();
    };
    const bus: Bus = new ReplayBus(player, { device, simulated: first.simulated, readOnly, onClose });
    unclosed.add(bus);
    return bus;
  } catch (error) {
    reader.close();
    throw error;
  }
}
