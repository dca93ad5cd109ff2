require('./probe.cjs')(require('fltv4'), require('fltv4/testing'));
