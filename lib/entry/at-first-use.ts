// Stands in for ./at-once.ts, by the condition "module-sync" in package.json, and requires it when it is needed.
import { library, onDemand as importOnDemand } from '../common/on-demand.js';
import type * as AtOnce from './at-once.js';

type Functions = typeof AtOnce;

/** See cjs/load.cjs for the ending. */
const load = library<Functions>('../../cjs/synchronous.esm');

function standIn<Name extends keyof Functions>(name: Name): Functions[Name] {
  const call = (...args: unknown[]): unknown => Reflect.apply(load()[name], undefined, args);
  return Object.defineProperty(call, 'name', { value: name }) as Functions[Name];
}

export const decodeLinkWord = standIn('decodeLinkWord');
export const encodeLinkWord = standIn('encodeLinkWord');
export const filterTrace = standIn('filterTrace');
export const diffSettings = standIn('diffSettings');
export const dumpSettings = standIn('dumpSettings');
export const formatSettings = standIn('formatSettings');
export const loadSettings = standIn('loadSettings');

/** Node cannot require a module while an `import()` is loading it, so these are loaded before any import begins. */
export const onDemand: typeof importOnDemand = (name, importModule) =>
  importOnDemand(name, () => {
    load();
    return importModule();
  });
