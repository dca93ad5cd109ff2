// Gives `require` the same modules that `import` gets.
//
// A loader such as tsx rewrites every required .js file to CommonJS, but leaves `import()` to Node. What the package
// loads on demand would then be a second copy, with classes and state of its own. No loader claims the ending .esm, so
// Node loads such a file itself, as an ES module, and with it the whole package.
const { createRequire } = require('node:module');

// Under a loader, Node 20 gives this file a `require` that cannot link ES modules.
const load = createRequire(__filename);

/**
 * Before 20.19 and 22.12, Node cannot require an ES module, and only a loader's copy is to be had.
 * @type {(native: string, rewritten: string) => object}
 */
module.exports = (native, rewritten) => load(process.features.require_module ? native : rewritten);
