module.exports = require('./load.cjs')('./testing.esm', '../dist/testing/index.js');
