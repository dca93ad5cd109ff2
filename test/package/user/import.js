import * as fltv4 from 'fltv4';
import * as testing from 'fltv4/testing';
import probe from './probe.cjs';

await probe(fltv4, testing);
