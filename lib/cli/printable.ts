export { printable } from '../common/safe-text.js';
