import type { YAMLMap, YAMLSeq } from 'yaml';
import { loadYaml } from '../../common/on-demand.js';
import type { BoardInput, SettingsInput } from '../input.js';
import { UNSET } from '../limits.js';
import { formatCounts, formatTicks } from '../units.js';

/** Settings as the text of a YAML file, below the given lines of comment. */
export function formatSettings(settings: SettingsInput, comments: readonly string[] = []): string {
  const yaml = loadYaml();
  // With `compat`, words such as off are quoted, so that older YAML readers see them as words too.
  const document = new yaml.Document(settings, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  // A file's name may hold anything, and must not end the comment.
  document.commentBefore = comments.map((line) => ` ${line.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, ' ')}`).join('\n');
  const slt = document.get('slt');
  if (yaml.isMap(slt)) slt.flow = true;
  const boards = document.get('boards') as YAMLSeq<YAMLMap>;
  boards.items.forEach((node, index) => decorate(node, settings.boards[index]!));
  return document.toString({ lineWidth: 0 });
}

function decorate(node: YAMLMap, board: BoardInput): void {
  const yaml = loadYaml();
  const note = (key: keyof BoardInput, explain: (value: number) => string | undefined): void => {
    const scalar = node.get(key, true);
    if (!yaml.isScalar(scalar)) return;
    const text = scalar.value === UNSET ? 'no valid value yet; reads as the default' : undefined;
    const comment = typeof scalar.value === 'number' ? explain(scalar.value) : text;
    if (comment) scalar.comment = ` ${comment}`;
  };
  // The boxcar's length is not known without the firmware.
  const shaping = board.filter === 'veto' ? undefined : board.shaping;
  note('shaping', (value) => formatTicks(2 ** value));
  note('postTrigger', formatTicks);
  note('threshold', (value) => (typeof shaping === 'number' ? formatCounts(value, 2 ** shaping) : undefined));
  yaml.visit(node, {
    Map: (_, map) => {
      if (map !== node && !map.items.some(({ value }) => yaml.isMap(value))) map.flow = true;
    },
    // Channel numbers are text as an object's keys, and would be quoted.
    Pair: (_, { key }) => {
      if (yaml.isScalar(key) && /^\d+$/.test(String(key.value))) key.value = Number(key.value);
    },
  });
}
