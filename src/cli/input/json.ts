import { findNodeAtLocation, parseTree, printParseErrorCode, visit } from "jsonc-parser";
import type { Path } from "../../tls/errors.js";
import { fileLimit, pastLimit } from "./limits.js";
import { repeatedKey, setKey, type Fail, type Parsed } from "./syntax.js";

const OPTIONS = { allowTrailingComma: true };
const VALUES_PER_REPORT = 50_000;

function offsetIn(text: string, path: Path): number {
  const root = parseTree(text, [], OPTIONS);
  for (let length = path.length; root && length >= 0; length--) {
    const node = findNodeAtLocation(root, path.slice(0, length));
    if (node) return (node.parent?.type === "property" ? node.parent : node).offset;
  }
  return 0;
}

/** JSON with comments and trailing commas. */
export function parseJson(text: string, fail: Fail, onProgress: (offset: number) => void): Parsed {
  const top: unknown[] = [];
  const open: (unknown[] | Record<string, unknown>)[] = [];
  let key = "";
  let valuesLeft = fileLimit("jsonValues");
  const deepest = fileLimit("nesting");
  const add = (value: unknown, offset: number): void => {
    if (--valuesLeft < 0) fail(offset, pastLimit("jsonValues"));
    if (valuesLeft % VALUES_PER_REPORT === 0) onProgress(offset);
    const holder = open.at(-1) ?? top;
    if (Array.isArray(holder)) holder.push(value);
    else setKey(holder, key, value);
  };
  const begin = (holder: (typeof open)[number], offset: number): void => {
    add(holder, offset);
    if (open.push(holder) > deepest) fail(offset, pastLimit("nesting"));
  };
  visit(
    text,
    {
      onObjectBegin: (offset) => begin({}, offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => open.pop(),
      onArrayEnd: () => open.pop(),
      onLiteralValue: add,
      onObjectProperty(name, offset) {
        if (Object.hasOwn(open.at(-1) ?? top, name)) fail(offset, repeatedKey(name));
        key = name;
      },
      onError(code, offset, length) {
        const problem = printParseErrorCode(code)
          .replace(/\B[A-Z]/g, " $&")
          .toLowerCase();
        const found =
          length > 0
            ? `at ${JSON.stringify(text.slice(offset, offset + Math.min(length, 30)))}`
            : "at the end of the file";
        fail(offset, `invalid JSON: ${problem} ${found}`);
      },
    },
    OPTIONS,
  );
  return { value: top[0], offsetOf: (path) => offsetIn(text, path) };
}
