// The files that release 1 stored, and the values that it gave for them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect } from 'chai';
import { root } from '../support/index.js';

export const folder = join(root, 'test/fixtures/release-1');
export const released = (name) => join(folder, name);
export const unpacked = (name) => gunzipSync(readFileSync(released(`${name}.gz`)));

export const expected = { ...JSON.parse(unpacked('expected.json')), ...JSON.parse(unpacked('resolved.json')) };

/** `found` without the keys that `old` lacks. */
function withoutNewKeys(found, old) {
  if (!found || !old || typeof found !== 'object' || typeof old !== 'object') return found;
  if (Array.isArray(found)) return found.map((item, i) => withoutNewKeys(item, old[i]));
  return Object.fromEntries(Object.keys(old).map((key) => [key, withoutNewKeys(found[key], old[key])]));
}

/** Every old value holds, and every list has its length. New keys may join. */
export function expectAsBefore(found, old) {
  expect(old).to.not.equal(undefined);
  expect(withoutNewKeys(JSON.parse(JSON.stringify(found)), old)).to.eql(old);
}
