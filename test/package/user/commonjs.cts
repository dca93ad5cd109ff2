import { DeviceError, InputError, openCrate } from 'fltv4';
import { openSoftwareCrate } from 'fltv4/testing';

require('./probe.cjs')({ DeviceError, InputError, openCrate }, { openSoftwareCrate });
