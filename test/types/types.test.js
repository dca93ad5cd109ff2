// What an editor and the compiler make of the built declarations.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { flt } from '#lib/registers/flt.js';
import { slt } from '#lib/registers/slt.js';
import { root } from '../support/index.js';

const examples = join(root, 'examples');
const misuse = join(root, 'test/types/registers.ts');
const typed = join(root, 'test/types/being-typed.ts');
const programs = readdirSync(examples).flatMap((name) => (name.endsWith('.ts') ? [join(examples, name)] : []));

let text = '';
const { config } = ts.readConfigFile(join(examples, 'tsconfig.json'), ts.sys.readFile);
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, examples);
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCurrentDirectory: () => root,
  getCompilationSettings: () => options,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getScriptFileNames: () => [misuse, typed, ...programs],
  getScriptVersion: (file) => (file === typed ? text : ''),
  getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(file === typed ? text : ts.sys.readFile(file)),
});

const errorsOf = (file) =>
  service.getSemanticDiagnostics(file).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'));

/** The hover at each `^` in these expressions. */
function hovers(...expressions) {
  const parts = `import type { Board, Crate } from 'fltv4';
    export const f = (board: Board, crate: Crate) => [${expressions}];`.split('^');
  text = parts.join('');
  const positions = parts.slice(1).map((_, i) => parts.slice(0, i + 1).join('').length);
  return positions.map((at) => ts.displayPartsToString(service.getQuickInfoAtPosition(typed, at)?.documentation));
}

describe('the types', function () {
  this.timeout(120_000);

  it('refuse the misuse of a register', () => expect(errorsOf(misuse)).to.deep.equal([]));

  it('fit the examples', () => {
    expect(programs).to.have.length.above(2);
    for (const program of programs) expect(errorsOf(program), program).to.deep.equal([]);
  });

  it("show a register's and a field's meaning and range on hover", () => {
    const [register, written, read, choice, value] = hovers(
      'board.registers.^runControl.modify({ ^shaping: 6 })',
      'board.registers.threshold(0).fields().^previous',
      "board.registers.control.modify({ ^mode: 'run' })",
      'board.registers.gain(0).fields().^value',
    );
    expect(register).to.match(/^RunControl, read-write, at 0x0038\. The filter.*`gap` .*Bits 7:4: 0 to 7\./s);
    expect(written).to.match(/2\^shaping samples.* Bits 13:8: 2 to 8 \(gen 1\).*0 to 8 \(gen 2, 3\)/s);
    expect(read).to.match(/Bits 31:20: 0 to 4095, read-only/);
    expect(choice).to.match(/5 bipolar \(gen 3\)/);
    expect(value).to.match(/gain DAC.* Bits 11:0: 0 to 4095/);
  });

  it('have a hover for every register and for every field that can be read', () => {
    const cases = Object.entries({ board: flt, 'crate.slt': slt }).flatMap(([owner, table]) =>
      Object.entries(table).flatMap(([key, { about, access, fields, perChannel, length }]) => {
        const word = `${owner}.registers.${key}${perChannel && length ? '(0, 0)' : perChannel || length ? '(0)' : ''}`;
        const readable = access === 'strobe' ? [] : Object.entries(fields);
        return [
          [`${owner}.registers.^${key}`, about],
          ...readable.map(([name, { layouts }]) => [`${word}.fields().^${name}`, layouts[0].about || about]),
        ];
      }),
    );
    const shown = hovers(...cases.map(([expression]) => expression));
    cases.forEach(([expression, about], i) => expect(shown[i], expression).to.include(about));
  });
});
