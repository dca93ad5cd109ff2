import { createInterface } from 'node:readline';
import { start } from '../support/index.js';
import { RESULT_MARK } from './guest/setup.js';

const DEADLINE_MS = 15 * 60_000;

/** Boots the guest with the cards in it. Gives the results that it reported, and the rest of its console. */
export async function boot({ kernel, initrd }, cards) {
  const options = `-accel tcg -cpu max -smp 1 -m 1024 -M q35,memory-backend=m
    -object memory-backend-memfd,id=m,size=1024M,share=on
    -nodefaults -nic none -display none -serial stdio -no-reboot`.split(/\s+/);
  options.push('-kernel', kernel, '-initrd', initrd);
  options.push('-append', 'console=ttyS0 loglevel=1 panic=-1 reboot=t fltv4_guest');
  options.push(...cards.flatMap((_, i) => ['-device', `x-pci-proxy-dev,id=card${i},fd=${3 + i}`]));
  const stdio = ['ignore', 'pipe', 'pipe', ...cards.map(() => 'pipe')];
  const { child, done } = start('qemu-system-x86_64', options, { stdio, timeout: DEADLINE_MS });
  process.on('exit', () => child.kill('SIGKILL'));
  cards.forEach((card, i) => card.serve(child.stdio[3 + i]));

  const results = [];
  const rest = [];
  createInterface({ input: child.stdout }).on('line', (line) => {
    if (line.startsWith(RESULT_MARK) && line.endsWith('}')) results.push(JSON.parse(line.slice(RESULT_MARK.length)));
    else if (line !== '') rest.push(line);
  });
  const { stderr } = await done;
  return { results, console: [...rest, stderr].join('\n') };
}
