// Two compiler passes that keep the shapes of objects steady, which V8's quick code depends on.

const ts = require("typescript");

const { factory } = ts;

// The compiler sets each export to undefined first. V8 then takes a constant for a variable and
// loads it at every use, which makes the simulator a twelfth slower. This pass leaves that out.
exports.keep_constants_constant = () => (file) => {
  const clears_exports = (node) =>
    ts.isBinaryExpression(node) &&
    ts.isPropertyAccessExpression(node.left) &&
    node.left.expression.escapedText === "exports" &&
    (ts.isVoidExpression(node.right) || clears_exports(node.right));
  const is_needed = (it) => !(ts.isExpressionStatement(it) && clears_exports(it.expression));
  return factory.updateSourceFile(file, file.statements.filter(is_needed));
};

// A field of the type `s_time_t` holds a half before its first value. hw/double.ts says why.
exports.start_times_as_doubles = (context) => {
  const visit = (node) => {
    if (!ts.isPropertyDeclaration(node)) return ts.visitEachChild(node, visit, context);
    const { modifiers, name, type, initializer } = node;
    if (type?.typeName?.text !== "s_time_t" || initializer === undefined) return node;
    const field = factory.createPropertyAccessExpression(factory.createThis(), name.text);
    const half = factory.createAssignment(field, factory.createNumericLiteral(0.5));
    const value = factory.createComma(half, initializer);
    return factory.updatePropertyDeclaration(node, modifiers, name, undefined, type, value);
  };
  return visit;
};
