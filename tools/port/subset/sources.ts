// What the names in a scheduler's source stand for.

import ts from "typescript";
import { bare, index_of, is_global, name_of } from "./nodes";
import { is_platform, make_program, OPS_FILE, source_map_of } from "./program";

export class sources {
  readonly checker: ts.TypeChecker;
  readonly root: ts.SourceFile;
  /** The declaration of the ops struct. */
  readonly ops: ts.InterfaceDeclaration;
  /** Each after those that it imports. */
  readonly files: readonly ts.SourceFile[];

  /** `text` stands in for what the file holds. */
  constructor(file: string, text?: string) {
    const program = make_program(file, text);
    const interfaces = program
      .getSourceFile(OPS_FILE)!
      .statements.filter(ts.isInterfaceDeclaration);
    this.ops = interfaces.find((it) => it.name.text === "sched_ops")!;
    this.checker = program.getTypeChecker();
    this.root = program.getSourceFile(file)!;
    this.files = program.getSourceFiles().filter((it) => !it.isDeclarationFile);
  }

  /** The root, and the files beside it that are not the simulator's. */
  users_files(): ts.SourceFile[] {
    return this.files.filter((it) => it === this.root || !source_map_of(it.fileName));
  }

  declaration_of_symbol(symbol: ts.Symbol | undefined): ts.Declaration | undefined {
    const is_alias = symbol !== undefined && symbol.flags & ts.SymbolFlags.Alias;
    const found = is_alias ? this.checker.getAliasedSymbol(symbol) : symbol;
    const with_body = found?.declarations?.find((it) => ts.isFunctionDeclaration(it) && it.body);
    return with_body ?? found?.valueDeclaration ?? found?.declarations?.[0];
  }

  /** Of a name, or of the last name in `a.b`. */
  declaration_of(node: ts.Node): ts.Declaration | undefined {
    const symbol = ts.isShorthandPropertyAssignment(node.parent)
      ? this.checker.getShorthandAssignmentValueSymbol(node.parent)
      : this.checker.getSymbolAtLocation(node);
    return this.declaration_of_symbol(symbol);
  }

  /** Wherever the schedulers' files have that name. */
  identifiers(name: string): ts.Identifier[] {
    return this.files.flatMap((file) =>
      is_platform(file) ? [] : (index_of(file).get(name) ?? []),
    );
  }

  /** Where they name a function, a variable or a field. */
  uses_of(declaration: ts.Node): ts.Expression[] {
    const block = ts.findAncestor(declaration, ts.isFunctionDeclaration);
    const is_near = (node: ts.Node): boolean =>
      block === undefined ||
      block === declaration ||
      ts.findAncestor(node, (it) => it === block) !== undefined;
    return this.identifiers(name_of(declaration)).flatMap((node) => {
      const { parent } = node;
      if (parent === declaration || !is_near(node)) return [];
      const use = ts.isPropertyAccessExpression(parent) && parent.name === node ? parent : node;
      const field = ts.isBindingElement(parent) ? this.field_of(parent) : undefined;
      return (field ?? this.declaration_of(use)) === declaration ? [use] : [];
    });
  }

  /** The field that `{ name }` takes from a struct. */
  field_of(element: ts.BindingElement): ts.Declaration | undefined {
    const struct = this.checker.getTypeAtLocation(element.parent);
    return struct.getProperty((element.propertyName ?? element.name).getText())?.valueDeclaration;
  }

  /** What a constant, a chain of them or a field of one stands for. Anything else is itself. */
  origin(given: ts.Expression): ts.Expression {
    const node = bare(given);
    if (ts.isPropertyAccessExpression(node)) {
      const value = this.fields_of(node.expression)?.get(node.name.text);
      if (value !== undefined) return this.origin(value);
    }
    if (ts.isCallExpression(node) && this.platform_callee(node) === "complete_ops") {
      return this.origin(node.arguments[0]);
    }
    const found = this.declaration_of(node);
    if (found !== undefined && ts.isExportAssignment(found)) return this.origin(found.expression);
    const taken = found && this.taken_from_global(found);
    if (taken !== undefined) return this.origin(taken);
    const is_constant = found && is_global(found) && found.parent.flags & ts.NodeFlags.Const;
    return is_constant && found.initializer ? this.origin(found.initializer) : node;
  }

  /** What `name` stands for in `const { name } = OBJECT` at the top of a file. */
  taken_from_global(node: ts.Node): ts.Expression | undefined {
    if (!ts.isBindingElement(node) || !is_global(node.parent.parent)) return undefined;
    const { initializer } = node.parent.parent;
    return (
      initializer && this.fields_of(initializer)?.get((node.propertyName ?? node.name).getText())
    );
  }

  /** The fields of an object at the top of a file, with those that it copies. */
  fields_of(node: ts.Expression): Map<string, ts.Expression> | undefined {
    const object = this.origin(node);
    if (!ts.isObjectLiteralExpression(object)) return undefined;
    const fields = new Map<string, ts.Expression>();
    for (const it of object.properties) {
      if (ts.isPropertyAssignment(it)) fields.set(name_of(it), it.initializer);
      if (ts.isShorthandPropertyAssignment(it)) fields.set(it.name.text, it.name);
      if (!ts.isSpreadAssignment(it)) continue;
      const copied = this.fields_of(it.expression);
      if (copied === undefined) return undefined;
      copied.forEach((value, key) => fields.set(key, value));
    }
    return fields;
  }

  /** The function that `node` names, directly or through a constant or a table. */
  function_of(node: ts.Expression): ts.FunctionDeclaration | undefined {
    const found = this.declaration_of(this.origin(node));
    return found !== undefined && ts.isFunctionDeclaration(found) ? found : undefined;
  }

  class_of(node: ts.Expression): ts.ClassDeclaration | undefined {
    const found = this.declaration_of(bare(node));
    return found !== undefined && ts.isClassDeclaration(found) ? found : undefined;
  }

  base_of(struct: ts.ClassDeclaration): ts.ClassDeclaration | undefined {
    const clause = struct.heritageClauses?.find((it) => it.token === ts.SyntaxKind.ExtendsKeyword);
    return clause && this.class_of(clause.types[0].expression);
  }

  /** The name of the hypervisor's function or class that `node` calls or makes, if it does. */
  platform_callee(node: ts.Node): string | undefined {
    if (!ts.isCallExpression(node) && !ts.isNewExpression(node)) return undefined;
    const found = this.declaration_of(bare(node.expression));
    const callee = found && is_global(found) ? this.function_of(node.expression) : found;
    const is_named = callee && (ts.isFunctionDeclaration(callee) || ts.isClassDeclaration(callee));
    return is_named && is_platform(callee) ? name_of(callee) : undefined;
  }

  /** The name of `node`'s type, if the hypervisor declares that. */
  platform_type(node: ts.Node): string | undefined {
    const type = this.checker.getTypeAtLocation(node).getNonNullableType();
    const symbol = type.aliasSymbol ?? type.getSymbol();
    return symbol?.declarations?.some(is_platform) ? symbol.name : undefined;
  }

  /** The compiler could not work the type out, for want of an import or a declaration. */
  is_unresolved(type: ts.Type): boolean {
    return (type.flags & ts.TypeFlags.Any) !== 0 && type !== this.checker.getAnyType();
  }
}
