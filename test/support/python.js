import { spawnSync } from 'node:child_process';
import { expect } from 'chai';

/** The value of a Python expression on the HDF5 file `f`. Without h5py, the calling test shows as pending. */
export function askPython(mochaContext, path, expression) {
  const script = `import sys, json, h5py
f = h5py.File(sys.argv[1])
print(json.dumps(${expression}, default=lambda x: x.decode() if isinstance(x, bytes) else x.tolist()))`;
  for (const python of ['/usr/bin/python3', 'python3']) {
    const { error, stdout, stderr } = spawnSync(python, ['-c', script, path], { encoding: 'utf8' });
    if (error || stderr.includes('ModuleNotFoundError')) continue;
    expect(stderr).to.equal('');
    return JSON.parse(stdout);
  }
  mochaContext.skip();
}
