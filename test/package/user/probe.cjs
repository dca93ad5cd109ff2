// Prints what a user would see of the parts that the package loads on demand: a backend, the scenario reader and a run.
module.exports = async function probe({ openCrate, loadSettings, DeviceError, InputError }, { openSoftwareCrate }) {
  const { crate, sim } = await openSoftwareCrate({ boards: [{ slot: 3 }] });
  const settings = { boards: [{ slot: 3, shaping: 5, gap: 2, threshold: 1000 }] };
  const energies = [];
  let pulses = 0;
  for await (const batch of crate.acquire({ seconds: 1, settings })) {
    if (!crate.slt.inhibited() && pulses++ === 0) sim.injectPulse(3, 7, { height: 500 });
    energies.push(...batch.energy);
  }
  const refusal = await crate
    .acquire({ settings: 'absent.yaml' })
    .wait()
    .catch((error) => error);
  await crate.close();
  let loadError;
  try {
    loadSettings('absent.yaml');
  } catch (error) {
    loadError = error;
  }
  const findings = {
    major: parseInt(process.versions.node),
    deviceError: (await openCrate('file:absent').catch((error) => error)) instanceof DeviceError,
    inputError: refusal instanceof InputError && loadError instanceof InputError,
    sameAsImport: (await import('fltv4')).DeviceError === DeviceError,
    energies,
  };
  console.log(JSON.stringify(findings));
};
