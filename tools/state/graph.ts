// Turns a graph of objects into plain data and back, with its cycles, classes and functions.
// Functions, and whatever else outlives the graph, are not copied but referred to by name.

import { types } from "node:util";

/** The objects that are there before a graph is unpacked, and were when it was packed. */
export interface surroundings {
  name_of(value: object): string | undefined;
  value_of(name: string): object | undefined;
}

/** A primitive as it is, or the index of a node. */
type slot = string | number | bigint | boolean | null | undefined | [number];

/** A number is an index into the graph's shapes. */
type kind = "array" | "map" | "set" | number;

type node = string | NodeJS.TypedArray | { kind: kind; slots: slot[]; name?: string };

/** Objects with the same class and fields. The class is null for a plain object. */
interface shape {
  class_name: string | null;
  keys: string[];
}

export interface packed_graph {
  shapes: shape[];
  /** The first is the root. */
  nodes: node[];
}

/** The graph holds something that could not be made again, such as a closure. */
export class unpackable extends Error {}

type fields = Record<string, unknown>;

function same_keys(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((key, i) => key === b[i]);
}

class packer {
  readonly shapes: shape[] = [];
  private readonly shapes_by_prototype = new Map<object, number[]>();
  private readonly indexes = new Map<object, number>();

  constructor(
    private readonly known: surroundings,
    private readonly refilled: ReadonlySet<object>,
    private readonly left_out: (key: string) => boolean,
  ) {}

  nodes_of(root: object): node[] {
    for (const value of [root, ...this.refilled]) this.slot_of(value);
    // Iterating a Map also reaches what is added meanwhile, so a long list needs no deep stack.
    const nodes: node[] = [];
    for (const value of this.indexes.keys()) nodes.push(this.node_of(value));
    return nodes;
  }

  private slot_of(value: unknown): slot {
    if (typeof value === "symbol") throw new unpackable("a symbol");
    if (value === null || (typeof value !== "object" && typeof value !== "function"))
      return value as slot;
    let index = this.indexes.get(value);
    if (index === undefined) this.indexes.set(value, (index = this.indexes.size));
    return [index];
  }

  private node_of(value: object): node {
    const name = this.known.name_of(value);
    if (name !== undefined && !this.refilled.has(value)) return name;
    if (name === undefined && typeof value === "function")
      throw new unpackable(`the closure ${value.name}`);
    if (types.isProxy(value)) throw new unpackable("a proxy");
    if (name === undefined && types.isTypedArray(value)) {
      if (value.byteLength === value.buffer.byteLength) return value;
      throw new unpackable("a part of a buffer");
    }
    const [kind, items] = this.contents_of(value, name !== undefined);
    const slots = Array.from(items, (item) => this.slot_of(item));
    return name === undefined ? { kind, slots } : { kind, slots, name };
  }

  private contents_of(value: object, exists: boolean): [kind, unknown[]] {
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Array.prototype || types.isTypedArray(value))
      return ["array", value as unknown[]];
    if (prototype === Map.prototype) return ["map", [...(value as Map<unknown, unknown>)].flat(1)];
    if (prototype === Set.prototype) return ["set", [...(value as Set<unknown>)]];
    const keys = Object.keys(value);
    const items = keys.map((key) => (this.left_out(key) ? null : (value as fields)[key]));
    return [this.shape_of(exists ? Object.prototype : prototype, keys, value), items];
  }

  private shape_of(prototype: object, keys: string[], sample: object): number {
    const alike = this.shapes_by_prototype.get(prototype) ?? [];
    const found = alike.find((index) => same_keys(this.shapes[index].keys, keys));
    if (found !== undefined) return found;

    const is_plain = prototype === Object.prototype;
    const class_name = is_plain ? null : prototype && this.known.name_of(prototype.constructor);
    const is_exotic = Symbol.iterator in sample || sample instanceof Error;
    if (!is_plain && (!class_name || is_exotic))
      throw new unpackable(`a ${sample.constructor?.name}`);
    const is_new = this.known.name_of(sample) === undefined;
    if (is_new && keys.some((key) => Object.getOwnPropertyDescriptor(sample, key)!.get)) {
      throw new unpackable("a getter");
    }
    this.shapes_by_prototype.set(prototype, [...alike, this.shapes.length]);
    return this.shapes.push({ class_name: class_name ?? null, keys }) - 1;
  }
}

/**
 * `refilled` are known objects whose contents are packed too. A field whose key is `left_out` comes
 * back as null.
 */
export function pack(
  root: object,
  known: surroundings,
  refilled: ReadonlySet<object>,
  left_out: (key: string) => boolean,
): packed_graph {
  const it = new packer(known, refilled, left_out);
  return { nodes: it.nodes_of(root), shapes: it.shapes };
}

type maker = new (slots: slot[]) => fields;

/**
 * Objects that get their fields one by one become slow dictionaries in V8. So each shape gets a
 * constructor, which also gives every number its place at once.
 */
function maker_of({ keys }: shape, prototype: object): maker {
  const lines = keys.map(
    (key, i) =>
      `this[${JSON.stringify(key)}] = typeof slots[${i}] === "object" ? null : slots[${i}];`,
  );
  return Object.assign(new Function("slots", lines.join("\n")), { prototype }) as unknown as maker;
}

/** Readies a known object to be filled anew. */
function empty(kind: kind, target: object, shapes: shape[]): void {
  if (kind === "map" || kind === "set") (target as Set<unknown>).clear();
  else if (Array.isArray(target)) target.length = 0;
  else if (kind !== "array" && !same_keys(Object.keys(target), shapes[kind].keys)) {
    for (const key of Object.keys(target)) delete (target as fields)[key];
  }
}

/** `keys` is null for a collection. */
function fill(target: object, items: unknown[], keys: string[] | null): void {
  if (target instanceof Set) for (const item of items) target.add(item);
  else if (target instanceof Map)
    for (let i = 0; i < items.length; i += 2) target.set(items[i], items[i + 1]);
  else if (keys === null)
    for (let i = 0; i < items.length; i++) (target as unknown[])[i] = items[i];
  else {
    for (const [i, key] of keys.entries()) {
      // A constant among a module's globals cannot be set, and need not be.
      const is_set = Object.hasOwn(target, key) && Object.is((target as fields)[key], items[i]);
      if (!is_set) (target as fields)[key] = items[i];
    }
  }
}

/** The root of the graph that was packed. */
export function unpack({ shapes, nodes }: packed_graph, known: surroundings): object {
  function find(name: string): object {
    const value = known.value_of(name);
    if (value === undefined) throw new unpackable(`${name}, which is gone`);
    return value;
  }
  const makers = shapes.map((it) =>
    maker_of(it, ((it.class_name ? find(it.class_name) : Object) as ObjectConstructor).prototype),
  );

  const objects = nodes.map((node): object => {
    if (typeof node === "string") return find(node);
    if (types.isTypedArray(node)) return node.slice();
    const { kind, slots, name } = node;
    if (name !== undefined) return find(name);
    if (typeof kind === "number") return new makers[kind](slots);
    return kind === "array" ? [] : kind === "map" ? new Map() : new Set();
  });

  for (const [index, node] of nodes.entries()) {
    if (typeof node === "string" || types.isTypedArray(node)) continue;
    const { kind, name } = node;
    const items = node.slots.map((slot) => (Array.isArray(slot) ? objects[slot[0]] : slot));
    const target = objects[index];
    if (name !== undefined) empty(kind, target, shapes);
    fill(target, items, typeof kind === "number" ? shapes[kind].keys : null);
  }
  return objects[0];
}
