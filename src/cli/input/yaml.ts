import { isAlias, isMap, isNode, isScalar, isSeq, parseDocument, type Node, type YAMLMap } from "yaml";
import type { Path } from "../../tls/errors.js";
import { isObject } from "../../tls/json.js";
import { fileLimit, pastLimit } from "./limits.js";
import { repeatedKey, setKey, type Fail, type Parsed } from "./syntax.js";

// YAML would read the hex 0022 or 12e3 as a number.
const HEX_KEYS = ["hex", "dictionary"];

const SPACE_OF_ANOTHER_KIND = /:(?! )\p{Zs}/u;

const startOf = (node: unknown): number => (isNode(node) ? (node.range?.[0] ?? 0) : 0);
const keyText = (key: unknown): string | undefined =>
  isScalar(key) ? (key.source ?? String(key.value)) : undefined;

/** Turns nodes into plain values, in time that grows with the file and not with what its aliases stand for. */
class Converter {
  private readonly anchors = new Map<string, { readonly value: unknown; readonly size: number }>();
  private aliased = 0;

  constructor(private readonly fail: Fail) {}

  convert(node: unknown, depth: number, isHex = false): unknown {
    if (!isNode(node)) return null;
    if (depth > fileLimit("nesting")) this.fail(startOf(node), pastLimit("nesting"));
    if (isAlias(node)) {
      const anchor =
        this.anchors.get(node.source) ??
        this.fail(startOf(node), `no finished anchor is named &${node.source}`);
      if ((this.aliased += anchor.size) > fileLimit("aliasCharacters"))
        this.fail(startOf(node), pastLimit("aliasCharacters"));
      return anchor.value;
    }
    const aliasedBefore = this.aliased;
    const value = this.valueOf(node, depth, isHex);
    const size = (node.range?.[1] ?? 0) - startOf(node) + this.aliased - aliasedBefore;
    if (node.anchor) this.anchors.set(node.anchor, { value, size });
    return value;
  }

  private valueOf(node: Node, depth: number, isHex: boolean): unknown {
    if (isScalar(node)) return isHex && typeof node.value === "number" ? node.source : node.value;
    if (isSeq(node)) return node.items.map((item) => this.convert(item, depth + 1));
    return isMap(node) ? this.objectOf(node, depth) : null;
  }

  private objectOf(map: YAMLMap, depth: number): Record<string, unknown> {
    const object: Record<string, unknown> = {};
    for (const { key, value } of map.items) {
      const name = keyText(key) ?? this.fail(startOf(key), "a key must be plain text");
      if (Object.hasOwn(object, name)) this.fail(startOf(key), repeatedKey(name));
      setKey(object, name, this.convert(value, depth + 1, HEX_KEYS.includes(name)));
    }
    const { "<<": merged, ...own } = object;
    const bases = [merged].flat();
    if (!bases.every(isObject)) return object;
    return Object.fromEntries([...bases.reverse(), own].flatMap((part) => Object.entries(part)));
  }
}

function offsetIn(root: unknown, path: Path): number {
  let node = root;
  let offset = startOf(root);
  for (const step of path) {
    const pair = isMap(node) ? node.items.find(({ key }) => keyText(key) === step) : undefined;
    node = isSeq(node) && typeof step === "number" ? node.items[step] : pair?.value;
    if (!isNode(node)) break;
    offset = startOf(pair?.key ?? node);
  }
  return offset;
}

export function parseYaml(original: string, fail: Fail): Parsed {
  if (original.length > fileLimit("yamlCharacters")) fail(0, `the file is ${pastLimit("yamlCharacters")}`);
  // The library takes a lone CR for part of a line. Its own check for repeated keys is quadratic.
  const document = parseDocument(original.replace(/\r(?!\n)/g, "\n"), {
    uniqueKeys: false,
    prettyErrors: false,
    schema: "core",
  });
  const [error] = [...document.errors, ...document.warnings];
  if (error?.code === "MULTIPLE_DOCS") fail(error.pos[0], "the file holds more than one YAML document");
  const oddSpace = error ? original.slice(...error.pos).search(SPACE_OF_ANOTHER_KIND) : -1;
  if (error && oddSpace >= 0)
    fail(
      error.pos[0] + oddSpace + 1,
      "invalid YAML: a no-break or wide space follows the colon; type a plain space",
    );
  if (error)
    fail(
      error.pos[0],
      error.code === "RESOURCE_EXHAUSTION" ? "the nesting is too deep" : `invalid YAML: ${error.message}`,
    );
  return {
    value: new Converter(fail).convert(document.contents, 0),
    offsetOf: (path) => offsetIn(document.contents, path),
  };
}
