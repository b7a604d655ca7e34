// A compiler pass that ends each file of the model with `exports.module_scope = { ... }`, which lists
// its functions, classes and constants, exported or not. A checkpoint refers to them by file and
// name, and so does the copy of a function in another file.

const ts = require("typescript");

const { factory } = ts;

const SCOPE = "module_scope";

function is_in_scope(node) {
  if (ts.isVariableDeclaration(node)) {
    const is_const = node.parent.flags & ts.NodeFlags.Const && ts.isIdentifier(node.name);
    return is_const && ts.isSourceFile(node.parent.parent.parent);
  }
  const is_code = ts.isFunctionDeclaration(node) || ts.isClassDeclaration(node);
  return is_code && ts.isSourceFile(node.parent);
}

/** An exported constant has no variable once it is compiled. */
function property_for(node) {
  const { text } = node.name;
  const is_exported = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Export;
  const value = ts.isVariableDeclaration(node) && is_exported ? `exports.${text}` : text;
  return factory.createPropertyAssignment(text, factory.createIdentifier(value));
}

const list_scope = () => (file) => {
  const declared = ts
    .getOriginalNode(file)
    .statements.flatMap((it) => it.declarationList?.declarations ?? [it])
    .filter(is_in_scope);
  const scope = factory.createObjectLiteralExpression(declared.map(property_for));
  const last = factory.createAssignment(factory.createIdentifier(`exports.${SCOPE}`), scope);
  return factory.updateSourceFile(file, [
    ...file.statements,
    factory.createExpressionStatement(last),
  ]);
};

module.exports = { SCOPE, is_in_scope, list_scope };
