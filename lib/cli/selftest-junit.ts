import type { SelfTestReport } from '../selftest/report.js';

interface Case {
  name: string;
  slot?: number | undefined;
  child?: 'failure' | 'skipped' | undefined;
  text: string;
}

/** JUnit XML. A fact that does not hold is no failure, so it shows as skipped, as does one that cannot be told. */
export function toJunit({ device, simulated, seconds, checks, facts }: SelfTestReport): string {
  const children = { pass: undefined, fail: 'failure', skip: 'skipped' } as const;
  const suites: Record<string, Case[]> = {
    checks: checks.map(({ name, slot, status, detail }) => ({ name, slot, child: children[status], text: detail })),
    facts: facts.map(({ name, slot, verdict, detail, advice }) => {
      const text = `${verdict}: ${detail}${advice ? `. ${advice}` : ''}`;
      return { name, slot, child: verdict === 'holds' ? undefined : 'skipped', text };
    }),
  };
  const properties = Object.entries({ device, simulated }).map(
    ([name, value]) => `<property${attributes({ name, value })}/>`,
  );
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: 'fltv4 selftest', ...totals(Object.values(suites).flat()), time: seconds })}>`,
    ...Object.entries(suites).flatMap(([name, cases]) => [
      `  <testsuite${attributes({ name, ...totals(cases) })}>`,
      `    <properties>${properties.join('')}</properties>`,
      ...cases.map((one) => `    ${testCase(name, one)}`),
      '  </testsuite>',
    ]),
    '</testsuites>',
    '',
  ].join('\n');
}

function totals(cases: Case[]): Record<string, number> {
  const count = (kind: Case['child']): number => cases.filter(({ child }) => child === kind).length;
  return { tests: cases.length, failures: count('failure'), errors: 0, skipped: count('skipped') };
}

function testCase(suite: string, { name, slot, child, text }: Case): string {
  const open = `<testcase${attributes({ classname: `${suite}.${slot === undefined ? 'crate' : `slot${slot}`}`, name })}`;
  if (child) return `${open}><${child}${attributes({ message: text })}>${escape(text)}</${child}></testcase>`;
  return text ? `${open}><system-out>${escape(text)}</system-out></testcase>` : `${open}/>`;
}

function attributes(values: Record<string, string | number | boolean>): string {
  return Object.entries(values)
    .map(([name, value]) => ` ${name}="${escape(String(value))}"`)
    .join('');
}

/** What XML cannot hold, not even as a reference, becomes the replacement character. */
function escape(text: string): string {
  return text
    .replace(/[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .replace(/[&<>"'\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}
