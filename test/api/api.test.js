// The tool behind `npm run api`, on small packages.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { PublicTypes } from '../../scripts/api/types.js';
import { scratch } from '../support/index.js';

function typesOf(index, other = '') {
  const root = scratch();
  mkdirSync(join(root, 'lib'));
  writeFileSync(join(root, 'tsconfig.json'), '{ "compilerOptions": { "strict": true, "lib": ["es5"], "types": [] } }');
  writeFileSync(join(root, 'lib/index.ts'), index);
  writeFileSync(join(root, 'lib/other.ts'), other);
  return new PublicTypes(root);
}

describe('the report of the public types', () => {
  const board = `export declare class Board {
    health(options?: { kind: 'all' | 'quick' }): { problems: string[] };
    private secret: number;
    /** @internal */
    bus: number;
  }`;

  it('lists members, arguments, results and choices, wherever they are declared', () => {
    const lines = typesOf("export type { Board } from './other';", board).list();
    expect([...lines.keys()]).to.have.members([
      'Board',
      'Board.health',
      'Board.health().problems',
      'Board.health(0)',
      'Board.health(0).kind',
      "Board.health(0).kind='all'",
      "Board.health(0).kind='quick'",
    ]);
    expect(lines.get('Board.health().problems')).to.equal('Array<string>');
    expect(typesOf(`${board.replace('export ', '')} export type { Board };`).list()).to.deep.equal(lines);
  });

  it('finds a name that has moved to a named type or a base, and misses one that is gone', () => {
    const types = typesOf(`export interface Health { problems: string[] }
      interface Base { health(options?: { kind: 'all' }): Health }
      export interface Board extends Base {
        /** @internal */
        slot: number;
      }`);
    const kept = ['Board.health().problems', "Board.health(0).kind='all'"];
    const gone = ["Board.health(0).kind='quick'", 'Board.health().problem', 'Board.healthy', 'Board.slot', 'Crate'];
    expect([...kept, ...gone].filter((path) => types.has(path))).to.deep.equal(kept);
  });

  it('names each type that a signature mentions and that cannot be imported', () => {
    const types = typesOf(
      "export { open } from './other';",
      `type Slot = number; interface Health { ok: boolean } interface Hidden { bus: number }
      export declare function open(slot: Slot): {
        all(): Health[];
        /** @internal */
        hidden: Hidden;
      };`,
    );
    types.list();
    expect(types.unexported().map((line) => line.split(' ')[0])).to.have.members(['Slot', 'Health']);
  });
});
