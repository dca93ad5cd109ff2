// The package's types as paths, such as `Board.health().problems`, which do not depend on where a type is declared.
import { join } from 'node:path';
import ts from 'typescript';

/**
 * @typedef {object} Step One way on from a type.
 * @property {string} name `.member`, `()` for a result, `(0)` for an argument, `[]` for an element or `='text'`.
 * @property {ts.Type} [type]
 * @property {ts.Declaration} [declaration]
 * @property {string} [marks]
 */

const { SymbolFlags, TypeFlags, ModifierFlags } = ts;
const ENTRIES = { '': 'index.ts', 'testing:': 'testing/index.ts' };
/** What the monitor sends. Its keys are promised, but its types are not for import. */
const VIEWS = { RunView: 'GET /api/run', ChannelView: 'GET /api/channel/N/N/N' };
const NAMED = SymbolFlags.Class | SymbolFlags.Interface | SymbolFlags.TypeAlias;

/** @type {(member?: ts.Declaration) => boolean} */
function dependsOnOwner(member) {
  const parameters = member?.parent.typeParameters?.map(({ name }) => name.text);
  const uses = (node) => (ts.isIdentifier(node) ? parameters.includes(node.text) : node.forEachChild(uses));
  return !parameters || Boolean(uses(member));
}

export class PublicTypes {
  /** @type {Map<string, ts.Type>} */
  #roots = new Map();
  /** @type {Set<ts.Symbol>} */
  #exported = new Set();
  /** @type {Map<ts.Symbol, string>} */
  #mentioned = new Map();
  /** A computed type, such as a schema's, forgets its name. @type {Map<ts.Type, ts.Symbol>} */
  #aliases = new Map();
  #checker;
  #lib;

  /** @param {string} root A folder with tsconfig.json and lib/. */
  constructor(root) {
    this.#lib = join(root, 'lib/');
    const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
    const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
    const files = [...Object.values(ENTRIES), 'web/view.ts'].map((file) => this.#lib + file);
    const program = ts.createProgram(files, options);
    const checker = (this.#checker = program.getTypeChecker());
    /** @type {(file: string) => ts.Symbol[]} */
    const exportsOf = (file) => {
      const source = program.getSourceFile(this.#lib + file);
      return source ? checker.getExportsOfModule(checker.getSymbolAtLocation(source)) : [];
    };
    for (const [prefix, file] of Object.entries(ENTRIES)) {
      for (const alias of exportsOf(file)) {
        const symbol = this.#resolve(alias);
        this.#exported.add(symbol);
        const declared = symbol.flags & NAMED ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
        if (declared) this.#roots.set(prefix + alias.name, declared);
        if (declared?.flags & TypeFlags.Object && !declared.aliasSymbol) this.#aliases.set(declared, symbol);
        if (!(symbol.flags & SymbolFlags.Value) || alias.declarations.some(ts.isTypeOnlyExportDeclaration)) continue;
        const name = prefix + alias.name + (symbol.flags & NAMED ? '.constructor' : '');
        this.#roots.set(name, checker.getTypeOfSymbol(symbol));
      }
    }
    for (const view of exportsOf('web/view.ts').filter(({ name }) => name in VIEWS)) {
      this.#roots.set(`${VIEWS[view.name]} json`, checker.getDeclaredTypeOfSymbol(this.#resolve(view)));
    }
  }

  /** Each path with its type. It ends at a type that is exported, which has paths of its own. */
  list() {
    /** @type {Map<string, Set<string>>} */
    const lines = new Map();
    /** @type {(path: string, step: Step, above: ts.Type[]) => void} */
    const visit = (path, { name, type, declaration, marks = '' }, above) => {
      const isRoot = above.length === 0;
      const texts = type ? this.#show(type, isRoot).map((text) => marks + text) : [];
      // A signature already shows its arguments and its result, and an array its elements.
      if (!/^[([]/.test(name) || /^\(\d/.test(name)) lines.set(path, new Set([...(lines.get(path) ?? []), ...texts]));
      if (!type || above.includes(type)) return;
      const mention = (symbol) =>
        path.startsWith('GET ') || this.#mentioned.has(symbol) || this.#mentioned.set(symbol, path);
      for (const node of [declaration?.type, ...(declaration?.typeParameters ?? [])])
        this.#namesIn(node).forEach(mention);
      const isOpen = (part) => {
        const symbol = this.#nameOf(part);
        if (symbol) mention(symbol);
        const generic = symbol?.declarations[0].typeParameters;
        return (isRoot && part === type) || !this.#exported.has(symbol) || generic !== undefined;
      };
      // A use of an exported generic type adds only the members that depend on its arguments.
      const isUse = !isRoot && this.#exported.has(type.symbol);
      const steps = this.#steps(type, isOpen).filter((step) => !isUse || dependsOnOwner(step.declaration));
      for (const step of steps) visit(path + step.name, step, [...above, type]);
    };
    for (const [name, type] of this.#roots) visit(name, { name, type }, []);
    return new Map([...lines].map(([path, texts]) => [path, [...texts].sort().join(' | ')]));
  }

  /** After `list`: the types that a signature mentions and a user cannot import, each with a path to it. */
  unexported() {
    const missing = [...this.#mentioned].filter(([symbol]) => !this.#exported.has(symbol));
    const fileOf = (symbol) => symbol.declarations[0].getSourceFile().fileName.slice(this.#lib.length);
    return missing.map(([symbol, path]) => `${symbol.name} of lib/${fileOf(symbol)}, in ${path}`);
  }

  /** Whether a path leads somewhere, through whatever types. So a type may be given a name, or move to a base. */
  has(/** @type {string} */ path) {
    /** @type {(rest: string, step: Step) => boolean} */
    const follows = (rest, { name, type }) => {
      if (rest === name) return true;
      if (!type || !rest.startsWith(name) || !'.([='.includes(rest[name.length])) return false;
      return this.#steps(type, () => true).some((step) => follows(rest.slice(name.length), step));
    };
    return [...this.#roots].some(([name, type]) => follows(path, { name, type }));
  }

  /** @type {(type: ts.Type, isOpen: (part: ts.Type) => boolean) => Step[]} */
  #steps(type, isOpen) {
    const checker = this.#checker;
    if (!isOpen(type)) return [];
    if (type.isUnion()) {
      const whole = checker.getNonNullableType(type);
      return whole !== type && this.#nameOf(whole)
        ? this.#steps(whole, isOpen)
        : type.types.flatMap((part) => this.#steps(part, isOpen));
    }
    if (type.isStringLiteral()) return [{ name: `='${type.value}'` }];
    if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection))) return [];
    const contents = this.#contentsOf(type);
    if (contents) return contents.map((element) => ({ name: '[]', type: element }));
    const members = type.getProperties().flatMap((symbol) => {
      const declaration = symbol.declarations?.[0];
      if (symbol.flags & SymbolFlags.Prototype || (declaration && !this.#isPublic(declaration))) return [];
      const readonly = declaration && ts.getCombinedModifierFlags(declaration) & ModifierFlags.Readonly;
      const marks = `${readonly ? 'readonly ' : ''}${symbol.flags & SymbolFlags.Optional ? 'optional ' : ''}`;
      // A mapped member keeps the declaration of the member that it was made from, which says nothing of its type.
      const written = type.objectFlags & ts.ObjectFlags.Mapped ? undefined : declaration;
      return [
        {
          name: `.${checker.symbolToString(symbol)}`,
          type: checker.getTypeOfSymbol(symbol),
          declaration: written,
          marks,
        },
      ];
    });
    const calls = this.#signaturesOf(type).flatMap((signature) => [
      { name: '()', type: signature.getReturnType(), declaration: signature.declaration },
      ...signature.parameters.map((symbol, i) => ({
        name: `(${i})`,
        type: checker.getTypeOfSymbol(symbol),
        declaration: symbol.valueDeclaration,
      })),
    ]);
    return [
      ...members,
      ...calls,
      ...checker.getIndexInfosOfType(type).map((info) => ({ name: '[]', type: info.type })),
    ];
  }

  /** The alternatives of a type, in short: members have lines of their own. @type {(type: ts.Type, open?: boolean) => string[]} */
  #show(type, open = false) {
    const checker = this.#checker;
    const text = (/** @type {ts.Type} */ part) => this.#show(part).join(' | ');
    const symbol = this.#nameOf(type);
    if (symbol && !open && this.#exported.has(symbol)) return [symbol.name];
    if (type.isUnion() && !(type.flags & TypeFlags.Boolean)) {
      const whole = checker.getNonNullableType(type);
      const parts =
        whole === type
          ? type.types
          : [whole, ...type.types.filter(({ flags }) => flags & (TypeFlags.Null | TypeFlags.Undefined))];
      const texts = parts.flatMap((part) => (part.isStringLiteral() ? "'…'" : this.#show(part)));
      const both = texts.includes('true') && texts.includes('false');
      return [
        [...new Set(texts.map((one) => (both && /^(true|false)$/.test(one) ? 'boolean' : one)))].sort().join(' | '),
      ];
    }
    if (type.isIndexType() || type.flags & TypeFlags.IndexedAccess) return ['by its arguments'];
    if (!(type.flags & (TypeFlags.Object | TypeFlags.Intersection))) return [checker.typeToString(type)];
    const contents = this.#contentsOf(type)?.map(text).join(', ');
    if (contents !== undefined)
      return [type.symbol ? type.symbol.name + (contents && `<${contents}>`) : `[${contents}]`];
    const signatures = this.#signaturesOf(type).map((signature) => {
      const parameters = signature.parameters.map(({ name, valueDeclaration: node }) => {
        return `${node.dotDotDotToken ? '...' : ''}${name.startsWith('__') ? 'options' : name}${checker.isOptionalParameter(node) ? '?' : ''}`;
      });
      return `(${parameters.join(', ')}) => ${text(signature.getReturnType())}`;
    });
    return signatures.length > 0 ? signatures : ['{…}'];
  }

  /** What a tuple, or a class or interface from elsewhere, holds. Undefined for the package's own types. */
  #contentsOf(/** @type {ts.Type} */ type) {
    const foreign = type.symbol?.flags & NAMED && !this.#isOwn(type.symbol.declarations[0]);
    if (!foreign && !this.#checker.isTupleType(type)) return undefined;
    const given = type.objectFlags & ts.ObjectFlags.Reference ? this.#checker.getTypeArguments(type) : [];
    return /\d\w*Array$|^Buffer$/.test(type.symbol?.name) ? [] : given.slice(0, type.target?.typeParameters?.length);
  }

  #signaturesOf(/** @type {ts.Type} */ type) {
    const all = [...type.getCallSignatures(), ...type.getConstructSignatures()];
    return all.filter(({ declaration }) => !declaration || !ts.isInternalDeclaration(declaration));
  }

  /** The package's own named types in an annotation. @type {(node?: ts.Node) => ts.Symbol[]} */
  #namesIn(node) {
    if (!node || !this.#isOwn(node) || ts.isTypeLiteralNode(node) || ts.findAncestor(node, ts.isConditionalTypeNode))
      return [];
    const symbol = ts.isTypeReferenceNode(node) && this.#resolve(this.#checker.getSymbolAtLocation(node.typeName));
    const names = symbol && symbol.flags & NAMED && this.#isOwn(symbol.declarations[0]) ? [symbol] : [];
    node.forEachChild((child) => void names.push(...this.#namesIn(child)));
    return names;
  }

  #nameOf(/** @type {ts.Type} */ type) {
    const { aliasSymbol, symbol } = type;
    return [this.#aliases.get(type), aliasSymbol, symbol].find(
      (one) => one?.flags & NAMED && this.#isOwn(one.declarations[0]),
    );
  }

  #isPublic(/** @type {ts.Declaration} */ node) {
    const hidden = ts.getCombinedModifierFlags(node) & ModifierFlags.NonPublicAccessibilityModifier;
    return (
      this.#isOwn(node) &&
      !hidden &&
      !(node.name && ts.isPrivateIdentifier(node.name)) &&
      !ts.isInternalDeclaration(node)
    );
  }

  #isOwn(/** @type {ts.Node} */ node) {
    return node.getSourceFile().fileName.startsWith(this.#lib);
  }

  #resolve(/** @type {ts.Symbol} */ symbol) {
    return symbol.flags & SymbolFlags.Alias ? this.#checker.getAliasedSymbol(symbol) : symbol;
  }
}
