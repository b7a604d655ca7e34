// The compiler pass that sends a user's scheduler's accesses to the model through the guard.

import type ts from "typescript";
import { GUARDED } from "./insides";

/** The name under which compiled code finds the guard. */
export const INSIDES_GUARD = "__guard_insides";

/** The variables that a pattern takes from a guarded field, as `hw` in `const { hw } = cpu`. */
function taken_names(tsc: typeof ts, file: ts.SourceFile): Set<string> {
  const names = new Set<string>();
  function visit(node: ts.Node, is_inside: boolean): void {
    if (tsc.isBindingElement(node)) {
      const field = node.propertyName ?? node.name;
      is_inside ||= tsc.isIdentifier(field) && GUARDED.has(field.text);
      if (is_inside && tsc.isIdentifier(node.name)) names.add(node.name.text);
    }
    tsc.forEachChild(node, (child) => visit(child, is_inside));
  }
  visit(file, false);
  return names;
}

/** Turns `cpu.hw` into `INSIDES_GUARD(cpu, "hw", "FILE:LINE").hw`. */
export function guard_insides(tsc: typeof ts): ts.TransformerFactory<ts.SourceFile> {
  const { factory } = tsc;
  return (context) => (file) => {
    const taken = taken_names(tsc, file);

    function guarded(owner: ts.Expression, field: ts.Expression): ts.Expression {
      const { line } = file.getLineAndCharacterOfPosition(owner.getStart(file));
      const place = factory.createStringLiteral(`${file.fileName}:${line + 1}`);
      const args = [visit_children(owner), field, place];
      return factory.createCallExpression(factory.createIdentifier(INSIDES_GUARD), [], args);
    }

    /** The field that `parent` takes from its part `node`, if that may be a guarded one. */
    function field_taken(node: ts.Node, parent: ts.Node): ts.Expression | null {
      const is_access =
        tsc.isPropertyAccessExpression(parent) || tsc.isElementAccessExpression(parent);
      const is_owner = is_access && parent.expression === node;
      const is_value = tsc.isVariableDeclaration(parent)
        ? parent.initializer === node
        : tsc.isCallExpression(parent) && parent.expression !== node;
      if (node.kind === tsc.SyntaxKind.SuperKeyword || !(is_owner || is_value)) return null;
      if (tsc.isIdentifier(node) && taken.has(node.text))
        return factory.createStringLiteral(node.text);
      if (!is_owner) return null;
      if (tsc.isPropertyAccessExpression(parent)) {
        return GUARDED.has(parent.name.text) ? factory.createStringLiteral(parent.name.text) : null;
      }
      const key = parent.argumentExpression;
      return tsc.isStringLiteralLike(key) || tsc.isIdentifier(key) ? key : null;
    }

    /** Where the guard has cut an optional chain, the rest of it must still be skipped. */
    function rejoined(link: ts.OptionalChain, was: ts.OptionalChain): ts.Node {
      if (!tsc.isOptionalChain(was.expression) || tsc.isOptionalChain(link.expression)) return link;
      const mark = factory.createToken(tsc.SyntaxKind.QuestionDotToken);
      return tsc.isElementAccessChain(link)
        ? factory.createElementAccessChain(link.expression, mark, link.argumentExpression)
        : factory.createPropertyAccessChain(
            link.expression,
            mark,
            (link as ts.PropertyAccessChain).name,
          );
    }

    function visit_children<T extends ts.Node>(parent: T): T {
      const visit = (node: ts.Node): ts.Node => {
        const field = field_taken(node, parent);
        return field === null ? visit_children(node) : guarded(node as ts.Expression, field);
      };
      const visited = tsc.visitEachChild(parent, visit, context);
      return tsc.isOptionalChain(parent)
        ? (rejoined(visited as ts.Node as ts.OptionalChain, parent) as T)
        : visited;
    }
    return visit_children(file);
  };
}
