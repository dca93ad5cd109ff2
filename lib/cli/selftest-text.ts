import type { CheckResult, FactResult, SelfTestReport } from '../selftest/report.js';
import { formatRanges } from '../common/format.js';
import { screenSize, wrap } from './output.js';
import { groupBy } from './settings-output.js';

/** A report for the terminal: a line for each check and fact, and under it what there is to say. */
export function toText({ device, simulated, passed, seconds, checks, facts }: SelfTestReport): string {
  const count = (status: string): number => checks.filter((check) => check.status === status).length;
  const verdicts = (verdict: string): number => facts.filter((fact) => fact.verdict === verdict).length;
  const factLines = groupBy(facts, ({ name }) => [name]).flatMap(describeFact);
  const factSum = `Inferred facts: ${verdicts('holds')} hold, ${verdicts('does not hold')} do not, ${verdicts('cannot tell')} cannot be told.`;
  return [
    `Self-test of ${device}${simulated ? ' (simulated)' : ''}`,
    '',
    ...groupBy(checks, ({ name }) => [name]).flatMap(describeCheck),
    ...(facts.length > 0 ? ['', 'Inferred facts', '', ...factLines] : []),
    '',
    `${passed ? 'PASSED' : 'FAILED'} in ${seconds.toFixed(0)} s: ${count('pass')} checks passed, ${count('fail')} failed, ${count('skip')} skipped.`,
    ...(facts.length > 0 ? [factSum] : []),
  ].join('\n');
}

function row(result: string, name: string, about: string): string {
  const start = result.padEnd(15) + name.padEnd(20);
  const indent = ' '.repeat(start.length + 2);
  return start + wrap(about, Math.max(screenSize().columns - indent.length, 20)).join(`\n${indent}`);
}

function where(results: { slot?: number }[]): string {
  const slots = results.flatMap(({ slot }) => slot ?? []);
  return slots.length === 0 ? '' : `slot${slots.length > 1 ? 's' : ''} ${formatRanges(slots)}: `;
}

function describeCheck(results: CheckResult[]): string[] {
  const { name, about } = results[0]!;
  const has = (status: string): boolean => results.some((result) => result.status === status);
  const said = groupBy(
    results.filter(({ detail }) => detail),
    ({ status, detail }) => [status, detail],
  );
  return [
    row(has('fail') ? 'FAIL' : has('pass') ? 'pass' : 'skipped', name, about),
    ...said.map((same) =>
      row('', '', `- ${where(same)}${same[0].status === 'skip' ? 'skipped: ' : ''}${same[0].detail}`),
    ),
  ];
}

function describeFact(results: FactResult[]): string[] {
  const { name, about } = results[0]!;
  const broken = results.find(({ verdict }) => verdict === 'does not hold');
  const overall = broken
    ? 'DOES NOT HOLD'
    : results.some(({ verdict }) => verdict === 'holds')
      ? 'holds'
      : 'cannot tell';
  const said = groupBy(results, ({ verdict, detail }) => [verdict, detail]);
  const verdictOf = ([first]: FactResult[]): string => (said.length > 1 ? `${first!.verdict}: ` : '');
  return [
    row(overall, name, about),
    ...said.map((same) => row('', '', `- ${where(same)}${verdictOf(same)}${same[0].detail}`)),
    ...(broken ? [row('', '', `What to do: ${broken.advice}`)] : []),
  ];
}
