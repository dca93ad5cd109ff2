import type { CST, Document, LineCounter, ParsedNode, YAMLError, YAMLMap } from 'yaml';
import { InputError } from '../common/errors.js';
import { loadYaml } from '../common/on-demand.js';

const MAX_DEPTH = 32;
/** Counted with every alias written out. */
const MAX_VALUES = 50_000;
/** Words, signs, comments and line ends, each of which costs the parser time. */
const MAX_TOKENS = 200_000;
/** As long as a path can be. */
const MAX_VALUE_LENGTH = 4096;

/** A document before it has types: a file's scalars are all text, so that YAML cannot give `010` or `off` a meaning. */
export type Tree = { line?: number } & (
  | { kind: 'scalar'; value: string | number | boolean }
  | { kind: 'empty'; explicit: boolean }
  | { kind: 'list'; items: Tree[] }
  | { kind: 'map'; entries: Entry[] }
  /** An object from code that has no YAML form, such as a typed array. */
  | { kind: 'other'; value: unknown }
);

export interface Entry {
  key: string;
  line?: number;
  value: Tree;
  /** From a `<<` merge, so it yields to a key of the same name. */
  merged?: boolean;
}

export function place(source: string, line: number | undefined): string {
  return line === undefined ? source : `${source}, line ${line}`;
}

class Limits {
  private values = 0;
  constructor(private readonly source: string) {}

  count(depth: number, line?: number): void {
    if (depth > MAX_DEPTH) this.refuse(`it nests deeper than the limit of ${MAX_DEPTH} levels`, line);
    if (++this.values > MAX_VALUES) this.refuse(`it holds more than the limit of ${MAX_VALUES} values`, line);
  }

  refuse(reason: string, line?: number): never {
    throw new InputError(`${place(this.source, line)}: ${reason}.`);
  }
}

export function treeOfValue(root: unknown, source: string): Tree {
  const limits = new Limits(source);
  const convert = (value: unknown, depth: number): Tree => {
    limits.count(depth);
    if (value === null || value === undefined) return { kind: 'empty', explicit: true };
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
      return { kind: 'scalar', value };
    }
    if (Array.isArray(value)) return { kind: 'list', items: Array.from(value, (item) => convert(item, depth + 1)) };
    if (Object.prototype.toString.call(value) !== '[object Object]') return { kind: 'other', value };
    const given = Object.entries(value).filter(([, item]) => item !== undefined);
    return { kind: 'map', entries: given.map(([key, item]) => ({ key, value: convert(item, depth + 1) })) };
  };
  return convert(root, 0);
}

export function treeOfText(text: string, source: string): Tree {
  const lines = new (loadYaml().LineCounter)();
  const limits = new Limits(source);
  const composer = new (loadYaml().Composer)({
    schema: 'failsafe',
    uniqueKeys: false,
    resolveKnownTags: false,
    merge: false,
  });
  const documents: Document.Parsed[] = [];
  for (const document of composer.compose(tokens(text, lines, new Limits(source)))) {
    const [error] = document.errors;
    if (error) limits.refuse(explain(error, text), lines.linePos(error.pos[0]).line);
    if (!isBlank(document.contents)) documents.push(document);
    if (documents.length > 1) {
      limits.refuse('a second document begins here. Keep one in each file', lines.linePos(document.range[0]).line);
    }
  }
  if (!documents[0]) throw new InputError(`${source} is empty.`);
  return new Converter(lines, limits).convert(documents[0].contents, 0);
}

/** Checks the limits while parsing, before the library's recursive second stage sees anything. */
function* tokens(text: string, lines: LineCounter, limits: Limits): Generator<CST.Token> {
  const parser = new (loadYaml().Parser)(lines.addNewLine);
  lines.addNewLine(0);
  let count = 0;
  for (const lexeme of new (loadYaml().Lexer)().lex(text)) {
    if (++count > MAX_TOKENS) limits.refuse(`it holds more than the limit of ${MAX_TOKENS} words and signs`);
    yield* parser.next(lexeme);
    if (/^(?:[-:?,[{\]}]|---)$/.test(lexeme)) limits.count(parser.stack.length - 1, lines.lineStarts.length);
  }
  yield* parser.end();
}

function isBlank(node: ParsedNode | null): boolean {
  return node === null || (loadYaml().isScalar(node) && node.type === 'PLAIN' && node.source === '');
}

function explain(error: YAMLError, text: string): string {
  const [at] = error.pos;
  const line = text.slice(text.lastIndexOf('\n', at) + 1, at + 200).split('\n')[0]!;
  if (error.code === 'TAB_AS_INDENT') return 'the indentation mixes tabs and spaces. Indent with spaces';
  if (/^[\s-]*\w+(:\S|\s*=)/.test(line)) return 'write a colon and a space between a key and its value';
  const indentation = ['BAD_INDENT', 'BLOCK_AS_IMPLICIT_KEY', 'MULTILINE_IMPLICIT_KEY'].includes(error.code);
  const cure = indentation ? '. Check the indentation and the colons of this line and the next' : '';
  return `this is not valid YAML (${error.message.slice(0, 120)})${cure}`;
}

class Converter {
  private readonly anchors = new Map<string, ParsedNode>();
  private readonly targets = new Map<ParsedNode, ParsedNode>();
  private expanding = 0;

  constructor(
    private readonly lines: LineCounter,
    private readonly limits: Limits,
  ) {}

  convert(node: ParsedNode | null, depth: number): Tree {
    if (node === null) return { kind: 'empty', explicit: false };
    const { line } = this.lines.linePos(node.range[0]);
    this.limits.count(depth, line);
    const yaml = loadYaml();
    if (yaml.isAlias(node)) return this.expand(node, node.source, depth, line);
    if (node.anchor && this.expanding === 0) this.anchors.set(node.anchor, node);
    if (yaml.isMap(node)) return { kind: 'map', line, entries: this.entries(node, depth + 1) };
    if (!yaml.isScalar(node))
      return { kind: 'list', line, items: node.items.map((item) => this.convert(item, depth + 1)) };
    if (node.source.length > MAX_VALUE_LENGTH) {
      this.limits.refuse(`a value is longer than the limit of ${MAX_VALUE_LENGTH} characters`, line);
    }
    const empty = node.type === 'PLAIN' && /^(|~|null)$/i.test(node.source);
    return empty ? { kind: 'empty', line, explicit: node.source !== '' } : { kind: 'scalar', line, value: node.source };
  }

  private expand(alias: ParsedNode, name: string, depth: number, line: number): Tree {
    const target = this.targets.get(alias) ?? this.anchors.get(name);
    if (!target) this.limits.refuse(`there is no anchor &${name} above this alias`, line);
    this.targets.set(alias, target);
    this.expanding++;
    const tree = this.convert(target, depth);
    this.expanding--;
    return tree;
  }

  private entries(map: YAMLMap.Parsed, depth: number): Entry[] {
    return map.items.flatMap((pair): Entry[] => {
      const key = this.convert(pair.key, depth);
      const { line } = key;
      if (key.kind !== 'scalar') this.limits.refuse('a key must be a word or a number', line);
      const value = this.convert(pair.value, depth);
      if (key.value === '<<') return this.merge(value, line);
      // YAML reads {gain:100} as one key without a value.
      const glued = value.kind === 'empty' ? /^(\w+):(.+)$/.exec(String(key.value)) : null;
      if (glued) return [{ key: glued[1]!, line, value: { kind: 'scalar', line, value: glued[2]! } }];
      return [{ key: String(key.value), line, value }];
    });
  }

  private merge(value: Tree, line: number | undefined): Entry[] {
    return (value.kind === 'list' ? value.items : [value]).flatMap((source) => {
      if (source.kind !== 'map') this.limits.refuse('<< takes the alias of a group of keys', line);
      const ownFirst = source.entries.toSorted((a, b) => Number(a.merged ?? false) - Number(b.merged ?? false));
      return ownFirst.map((entry) => ({ ...entry, merged: true }));
    });
  }
}
