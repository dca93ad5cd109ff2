module.exports = require('./load.cjs')('./index.esm', '../dist/index.js');
