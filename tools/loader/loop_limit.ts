// Ends an endless loop in a user's scheduler. Its loops are compiled to count their rounds, so the
// fault has a stack and a simulated time like any other, and does not depend on the machine's
// speed.

import type ts from "typescript";

/** Enough to compare every pair of some thousand vCPUs. */
const MAX_ROUNDS = 50_000_000;

/** The name under which compiled code finds `count_round()`. */
export const ROUND_COUNTER = "__count_round";

const budget = { rounds: 0 };

/** Calls into the user's code, with rounds of its own. A loop that led here keeps its count. */
export function with_loop_limit<T>(call: () => T): T {
  const outer = budget.rounds;
  budget.rounds = 0;
  try {
    return call();
  } finally {
    budget.rounds = outer;
  }
}

const limited_handlers = new WeakMap<object, (data: never) => void>();

/** A timer's handler, each run of which may loop as long as an op. It is made once for each. */
export function with_own_rounds<T>(handler: (data: T) => void): (data: T) => void {
  if (!limited_handlers.has(handler)) {
    const run = (data: T): void => with_loop_limit(() => handler(data));
    limited_handlers.set(handler, Object.defineProperty(run, "name", { value: handler.name }));
  }
  return limited_handlers.get(handler) as (data: T) => void;
}

export function count_round(): void {
  if (++budget.rounds < MAX_ROUNDS) return;
  const error = new Error(`an endless loop: ${MAX_ROUNDS} rounds without returning`);
  Error.captureStackTrace(error, count_round);
  throw error;
}

/** A compiler pass that starts the body of every loop with a call of `ROUND_COUNTER`. */
export function count_rounds(tsc: typeof ts): ts.TransformerFactory<ts.SourceFile> {
  const { factory } = tsc;

  function counted(loop: ts.Node, body: ts.Statement): ts.Block {
    const call = factory.createCallExpression(factory.createIdentifier(ROUND_COUNTER), [], []);
    const count = tsc.setSourceMapRange(factory.createExpressionStatement(call), loop);
    return factory.createBlock([count, body]);
  }

  return (context) => {
    function visit<T extends ts.Node>(node: T): T {
      const body = tsc.isIterationStatement(node, false) ? node.statement : null;
      return tsc.visitEachChild(
        node,
        (child) => (child === body ? counted(node, visit(body)) : visit(child)),
        context,
      );
    }
    return visit;
  };
}
