// From a spreadsheet of 148 pixels, through a calibration with americium, to a report in keV.
//
//   npx tsx examples/focal-plane.ts FOLDER [DEVICE]
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { calibrateEnergy, formatSettings, openCrate } from 'fltv4';

const AMERICIUM_KEV = 59.54;
const shipped = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const [folder = '.', device = `sim:${shipped('focal-plane/scenario.yaml')}`] = process.argv.slice(2);
const [source, measurement] = [join(folder, 'americium.orca'), join(folder, 'in-keV.orca')];
mkdirSync(folder, { recursive: true });

const crate = await openCrate(device);
try {
  // These settings name the spreadsheet, focal-plane/pixels.csv.
  await crate.acquire({ settings: shipped('focal-plane/settings.yaml'), seconds: 12, out: source }).wait();

  const { settings, channels } = await calibrateEnergy(source, { lines: [AMERICIUM_KEV], keepKeV: true });
  writeFileSync(join(folder, 'calibrated.yaml'), formatSettings(settings));
  const widths = channels.flatMap(({ fwhmKeV }) => fwhmKeV ?? []).sort((a, b) => a - b);
  console.log(
    `${widths.length} pixels calibrated, with a median FWHM of ${widths[widths.length >> 1]?.toFixed(1)} keV`,
  );
  for (const { segment, problem } of channels) if (problem) console.log(`Pixel ${segment}: ${problem}`);

  await crate.acquire({ settings, seconds: 3, out: measurement }).wait();
} finally {
  await crate.close();
}

// This is `fltv4 report in-keV.orca`, which prints the name of the page.
execFileSync(process.execPath, [shipped('../bin/fltv4.js'), 'report', measurement], { stdio: 'inherit' });
