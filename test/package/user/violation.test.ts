import assert from 'node:assert/strict';
import { crateFixture } from 'fltv4/testing';

const { test, simTest } = crateFixture({ device: 'sim', scenario: { boards: [{ slot: 3 }] } });

it(
  'has the controls',
  simTest(({ sim }) => assert.deepEqual(sim.violations(), [])),
);

// No public call reads a broadcast address.
it(
  'reads channel 31',
  test(({ crate }) => Reflect.get(crate, 'bus').read((3 << 19) | (31 << 14) | 0x2080)),
);
