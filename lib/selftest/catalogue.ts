import { accessChecks, presence } from './checks/access.js';
import { analogChecks } from './checks/analog.js';
import { clockChecks } from './checks/clocks.js';
import { controllerChecks, device } from './checks/controller.js';
import { counterChecks } from './checks/counters.js';
import { eventChecks } from './checks/events.js';
import { healthChecks } from './checks/health.js';
import { runChecks } from './checks/runs.js';
import { traceChecks } from './checks/traces.js';
import { counterFacts } from './facts/counters.js';
import { eventFacts } from './facts/events.js';
import { histogramFacts } from './facts/histograms.js';
import { interruptFacts } from './facts/interrupts.js';
import { layoutFacts } from './facts/layout.js';
import { runFacts } from './facts/runs.js';
import { traceFacts } from './facts/traces.js';
import { triggerFacts } from './facts/triggers.js';
import type { Check, Fact } from './probe.js';

/** These write nothing, and come before the settings are saved. */
export const FIRST_CHECKS: readonly Check[] = [device, presence];

export const CHECKS: readonly Check[] = [
  ...accessChecks,
  ...healthChecks,
  ...controllerChecks,
  ...analogChecks,
  ...eventChecks,
  ...traceChecks,
  ...counterChecks,
  ...clockChecks,
  // A run sets the boards' clocks, which would hide a slip from the check before.
  ...runChecks,
];

export const FACTS: readonly Fact[] = [
  ...layoutFacts,
  ...interruptFacts,
  ...triggerFacts,
  ...eventFacts,
  ...traceFacts,
  ...counterFacts,
  ...histogramFacts,
  ...runFacts,
];

export const RESTORE = { name: 'restore', about: 'the earlier settings are back' };
