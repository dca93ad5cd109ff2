// `fltv4/testing`. Every name here is a promise to users, so add sparingly.
export { crateFixture, type CrateFixture, type FixtureOptions } from './fixture.js';
export { openSoftwareCrate } from './software.js';
export { FAULTS, type FaultName, type Scenario, type SoftwareCrate } from '../bus/sim/index.js';
