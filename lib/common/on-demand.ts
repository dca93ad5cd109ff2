// Loading is most of what a short program costs, so what it may never use is loaded at its first use.
import { createRequire } from 'node:module';
import type * as csv from 'csv-parse/sync';
import type * as yaml from 'yaml';
import type * as zod from 'zod';

/** Through `require`, so that a synchronous function can ask for it. */
export function library<Exports>(name: string): () => Exports {
  let loaded: Exports | undefined;
  return () => (loaded ??= createRequire(import.meta.url)(name) as Exports);
}

/** Importing these as well would load zod and csv-parse a second time. */
export const loadZod = library<typeof zod>('zod');
export const loadYaml = library<typeof yaml>('yaml');
export const loadCsv = library<typeof csv>('csv-parse/sync');

type AsyncFunction = (...args: never[]) => Promise<unknown>;

/** Stands in for an `async` function of a module, which its first call imports. */
export function onDemand<Name extends string, Module extends Record<Name, AsyncFunction>>(
  name: Name,
  load: () => Promise<Module>,
): Module[Name] {
  let loaded: Module | undefined;
  const standIn = async (...args: never[]): Promise<unknown> => (loaded ??= await load())[name](...args);
  return Object.defineProperty(standIn, 'name', { value: name }) as Module[Name];
}
