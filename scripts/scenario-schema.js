// Writes schemas/scenario.schema.json. Run it after a build, whenever lib/bus/sim/schema.ts has changed.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { scenarioJsonSchema } from '#lib/bus/sim/schema.js';

const target = new URL('../schemas/scenario.schema.json', import.meta.url);
const style = { ...(await resolveConfig(target)), parser: 'json' };
writeFileSync(target, await format(JSON.stringify(scenarioJsonSchema()), style));
