import { Document, isMap, isScalar, visit, type YAMLMap, type YAMLSeq } from 'yaml';
import type { BoardInput, SettingsInput } from './input.js';
import { UNSET } from './limits.js';
import { formatCounts, formatTicks } from './units.js';

/** Settings as the text of a YAML file, below the given lines of comment. */
export function formatSettings(settings: SettingsInput, comments: readonly string[] = []): string {
  // With `compat`, words such as off are quoted, so that older YAML readers see them as words too.
  const document = new Document(settings, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  // A file's name may hold anything, and must not end the comment.
  document.commentBefore = comments.map((line) => ` ${line.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}`).join('\n');
  const slt = document.get('slt');
  if (isMap(slt)) slt.flow = true;
  const boards = document.get('boards') as YAMLSeq<YAMLMap>;
  boards.items.forEach((node, index) => decorate(node, settings.boards[index]!));
  return document.toString({ lineWidth: 0 });
}

function decorate(node: YAMLMap, board: BoardInput): void {
  const note = (key: keyof BoardInput, explain: (value: number) => string | undefined): void => {
    const scalar = node.get(key, true);
    if (!isScalar(scalar)) return;
    const text = scalar.value === UNSET ? 'no valid value yet; reads as the default' : undefined;
    const comment = typeof scalar.value === 'number' ? explain(scalar.value) : text;
    if (comment) scalar.comment = ` ${comment}`;
  };
  // The boxcar's length is not known without the firmware.
  const shaping = board.filter === 'veto' ? undefined : board.shaping;
  note('shaping', (value) => formatTicks(2 ** value));
  note('postTrigger', formatTicks);
  note('threshold', (value) => (typeof shaping === 'number' ? formatCounts(value, 2 ** shaping) : undefined));
  visit(node, {
    Map: (_, map) => {
      if (map !== node && !map.items.some(({ value }) => isMap(value))) map.flow = true;
    },
    // Channel numbers are text as an object's keys, and would be quoted.
    Pair: (_, { key }) => {
      if (isScalar(key) && /^\d+$/.test(String(key.value))) key.value = Number(key.value);
    },
  });
}
