// Finds the global state of a user's scheduler, so that a checkpoint can keep it.

import type ts from "typescript";
import { with_own_rounds } from "./loop_limit";

/** With any of these, a file may have state or take input that cannot be seen from outside. */
const OPAQUE = new Set(
  `globalThis global process Date performance crypto eval Function Proxy Reflect Symbol WeakMap WeakSet
  WeakRef RegExp Math.random Object.defineProperty Object.defineProperties Object.setPrototypeOf
  Object.create`.split(/\s+/),
);

export interface file_outline {
  /** JavaScript that gives `module.scope` a property for each of the file's globals. */
  epilogue: string;
  /** The text of each function that may have variables of an enclosing one, or of a block. */
  closures: Set<string>;
  is_opaque: boolean;
}

export interface loaded_file {
  exports: object;
  scope: object;
  outline: file_outline;
}

function bound_names(tsc: typeof ts, name: ts.BindingName): string[] {
  if (tsc.isIdentifier(name)) return [name.text];
  return name.elements.flatMap((it) => (tsc.isBindingElement(it) ? bound_names(tsc, it.name) : []));
}

function global_names(tsc: typeof ts, node: ts.Statement): string[] {
  if (tsc.isFunctionDeclaration(node) || tsc.isClassDeclaration(node)) return [node.name!.text];
  if (!tsc.isVariableStatement(node)) return [];
  return node.declarationList.declarations.flatMap(({ name }) => bound_names(tsc, name));
}

function is_opaque(tsc: typeof ts, node: ts.Node): boolean {
  if (tsc.isPrivateIdentifier(node) || tsc.isRegularExpressionLiteral(node)) return true;
  if (tsc.isPropertyAccessExpression(node)) {
    return OPAQUE.has(node.getText()) || is_opaque(tsc, node.expression);
  }
  if (tsc.isIdentifier(node)) return OPAQUE.has(node.text);
  return tsc.forEachChild(node, (child) => is_opaque(tsc, child)) ?? false;
}

/** `code` is what `source` was compiled to. */
export function outline_of(tsc: typeof ts, source: string, code: string): file_outline {
  const parse = (text: string): ts.SourceFile =>
    tsc.createSourceFile("", text, tsc.ScriptTarget.Latest, true);
  const compiled = parse(code);
  const closures = new Set<string>();
  function visit(node: ts.Node, is_nested: boolean): void {
    const is_function = tsc.isFunctionLike(node);
    if (is_nested && (is_function || tsc.isClassLike(node))) closures.add(node.getText());
    const opens_scope = is_function || tsc.isBlock(node) || tsc.isIterationStatement(node, false);
    tsc.forEachChild(node, (child) => visit(child, is_nested || opens_scope));
  }
  visit(compiled, false);

  // The compiler's own helpers start with two underscores.
  const names = compiled.statements
    .flatMap((it) => global_names(tsc, it))
    .filter((it) => !it.startsWith("__"));
  const accessors = names.map(
    (it) => `get ${it}() { return ${it}; }, set ${it}(__new) { ${it} = __new; }`,
  );
  const epilogue = `\nmodule.scope = { ${accessors.join(", ")} };`;
  return { epilogue, closures, is_opaque: is_opaque(tsc, parse(source)) };
}

/** Every object and function that the files and `table` lead to. Null if that may not be all. */
export function load_time_objects(files: loaded_file[], table: object): object[] | null {
  if (files.some(({ outline }) => outline.is_opaque)) return null;
  const found = new Set<object>([
    table,
    ...files.flatMap(({ exports, scope }) => [exports, scope]),
  ]);
  const handlers: object[] = [];
  for (const it of found) {
    if (typeof it === "function") {
      const text = Function.prototype.toString.call(it);
      if (it.name.startsWith("bound ") || files.some(({ outline }) => outline.closures.has(text)))
        return null;
      handlers.push(with_own_rounds(it as () => void));
    } else if (
      Symbol.toStringTag in it &&
      !(it instanceof Map || it instanceof Set || ArrayBuffer.isView(it))
    ) {
      return null;
    }
    const parts =
      it instanceof Map || it instanceof Set ? [...it.entries()].flat(1) : Object.values(it);
    for (const part of parts) if (part instanceof Object) found.add(part);
  }
  return [...found, ...handlers];
}
