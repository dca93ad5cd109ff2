// `fltv4/testing`. Every name here is a promise to users, so add sparingly.
// Loaded before a test's crate imports parts of it. See ../entry/at-first-use.ts.
import '../entry/at-once.js';

export { crateFixture, type CrateFixture, type CrateTest, type FixtureOptions } from './fixture.js';
export { openSoftwareCrate } from './software.js';
export type { Given } from './trial.js';
export { FAULTS, type FaultName, type FaultOptions, type Scenario, type SoftwareCrate } from '../bus/sim/index.js';
export type { LoggedTrigger, PulseOptions, SecondCount, TriggerCounts, UnmodelledFeature } from '../bus/sim/index.js';
