// Writes the files of schemas/. Run it after a build, whenever a schema.ts in lib/ has changed.
import { writeFileSync } from 'node:fs';
import { format, resolveConfig } from 'prettier';
import { scenarioJsonSchema } from '#lib/bus/sim/schema.js';
import { settingsJsonSchema } from '#lib/settings/read/schema.js';

for (const [name, schema] of Object.entries({ scenario: scenarioJsonSchema(), settings: settingsJsonSchema() })) {
  const target = new URL(`../schemas/${name}.schema.json`, import.meta.url);
  const style = { ...(await resolveConfig(target)), parser: 'json' };
  writeFileSync(target, await format(JSON.stringify(schema), style));
}
