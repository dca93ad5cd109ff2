/** The ASCII signs as East Asian keyboards type them. */
const FULL_WIDTH = /[\uff01-\uff5e]/g;

/** The form in which names are compared: `postTrigger`, `POST_TRIGGER` and `post-trigger` are one. */
export function fold(word: string): string {
  return unquote(word)
    .normalize('NFKC')
    .toLowerCase()
    .replace(/(?<=\w)[\s_-](?=[a-z])/g, '');
}

/** Without the typographic quotes that word processors put in, which YAML takes for part of the text. */
export function unquote(text: string): string {
  return text.trim().replace(/^[“”„‘’«](.*)[“”‘’»]$/, '$1');
}

/** A number as a person means it: `010` is ten. Undefined where it is none, or could be two, as `1,500` could. */
export function parseNumber(text: string): number | undefined {
  const [, sign, rest = ''] = /^([-+−–]?)(.*)$/s.exec(
    unquote(text).replace(FULL_WIDTH, (sign) => sign.normalize('NFKC')),
  )!;
  const digits = /^\d{1,3}([ '’]\d{3})+$/.test(rest) ? rest.replace(/\D/g, '') : rest.replace(/(?<=\w)_(?=\w)/g, '');
  if (!/^(0x[\da-f]+|0b[01]+|0o[0-7]+|(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?)$/i.test(digits)) return undefined;
  return sign === '' || sign === '+' ? Number(digits) : 0 - Number(digits);
}

export function parseBoolean(text: string): boolean | undefined {
  const word = fold(text);
  if (['true', 'yes', 'y', 'on', '1'].includes(word)) return true;
  return ['false', 'no', 'n', 'off', '0'].includes(word) ? false : undefined;
}

/** The name that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, names: readonly string[]): string | undefined {
  const typed = fold(word).slice(0, 64);
  const scored = names.map((name) => {
    const folded = fold(name);
    const edits = distance(typed, folded);
    const contained = Math.min(typed.length, folded.length) >= 3 && (typed.includes(folded) || folded.includes(typed));
    return { name, edits, close: contained || edits <= Math.max(1, folded.length / 3) };
  });
  return scored.filter(({ close }) => close).sort((a, b) => a.edits - b.edits)[0]?.name;
}

/** Edits from one word to the other, where swapping two neighbours counts as one. */
function distance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  for (let i = 1; i <= a.length; i++) {
    const above = rows[i - 1]!;
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = above[j - 1]! + Number(a[i - 1] !== b[j - 1]);
      row[j] = Math.min(above[j]! + 1, row[j - 1]! + 1, replaced, swapped ? rows[i - 2]![j - 2]! + 1 : Infinity);
    }
    rows.push(row);
  }
  return rows[a.length]![b.length]!;
}

/** `a, b or c`. */
export function either(words: readonly string[]): string {
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} or ${words.at(-1)}` : (words[0] ?? 'nothing');
}

/** Text from a file, made safe and short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}...` : text);
}
