import { DeviceError, InputError, loadSettings, openCrate } from 'fltv4';
import { openSoftwareCrate } from 'fltv4/testing';

require('./probe.cjs')({ DeviceError, InputError, loadSettings, openCrate }, { openSoftwareCrate });
