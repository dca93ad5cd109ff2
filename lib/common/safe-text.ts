// What a message may show. Its parts come from files, servers and other processes' command lines.

/** Control characters, and those that reorder a line. */
const STEERING = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;
const SECRETS = [
  // Up to the last @, as people leave one in a password unescaped.
  /(:\/\/)(?!\/)(?:(?!:\/\/)\S)*(?=@)/g,
  // A broker's address may lack its scheme.
  /(^|[\s"'(=])(?!(?:sim|file|replay|pci):)[a-z][\w.-]*:[^\s/:"'=]+(?=@[\w[])/gi,
  /((?:password|token|secret)=|--(?:password|token|secret) )[^\s"&]+/gi,
];

function writeOut(character: string): string {
  const code = character.charCodeAt(0).toString(16).padStart(2, '0');
  return code.length === 2 ? `\\x${code}` : `\\u${code}`;
}

/** One line, with the characters that would steer a terminal written out. */
export function printable(text: string): string {
  return text.replace(STEERING, writeOut);
}

/** The text without passwords and tokens, and `printable` but for its line breaks and tabs. */
export function safeText(text: string): string {
  const open = SECRETS.reduce((rest, secret) => rest.replace(secret, '$1***'), text);
  return open.replaceAll('\r\n', '\n').replace(STEERING, (found) => ('\n\t'.includes(found) ? found : writeOut(found)));
}

/** JSON of the same value that cannot steer a terminal. `JSON.stringify` escapes only the first 32 characters. */
export function safeJson(json: string): string {
  const escape = (found: string): string => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return json.replace(STEERING, (found) => (found < ' ' ? found : escape(found)));
}
