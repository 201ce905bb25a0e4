import { InputError } from "../../tls/errors.js";
import type { Parse } from "../../tls/json.js";
import { Failure } from "../failure.js";
import { announce, progress } from "../output/progress.js";
import { parseJson } from "./json.js";
import { failureAt, readSource, type Source } from "./source.js";
import { fenceIn, requireText } from "./text.js";

export function isYamlName(name: string): boolean {
  return /\.ya?ml$/i.test(name);
}

/** The content decides. The name only settles what could be either: a document that opens with a bracket. */
function isJson(name: string, text: string): boolean {
  if (/^\s*\/[/*]/.test(text)) return true;
  if (isYamlName(name) || !/^\s*[{[]/.test(text)) return false;
  return /\.jsonc?$/i.test(name) || !/^\s*\{\s*[\w']/.test(text);
}

/** Reads JSON or YAML with `parse`, whose input errors gain the file, line and column. */
export async function parseDocument<A>(
  source: Source,
  parse: Parse<A>,
  text = requireText(source),
): Promise<A> {
  if (!/\S/.test(text)) throw new Failure(`${source.name}: the file is empty`);
  const fail = (offset: number, problem: string): never => {
    throw fenceIn(source, text) ?? failureAt(source, text, offset, problem);
  };
  const parsed = isJson(source.name, text)
    ? parseJson(text, fail, (offset) =>
        progress(`reading ${source.name}: ${Math.floor((100 * offset) / text.length)}%`),
      )
    : (await import("./yaml.js")).parseYaml(text, fail);
  announce(`checking ${source.name}`);
  try {
    return parse(parsed.value);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return fail(parsed.offsetOf(error.path), error.message);
  }
}

export async function readDocument<A>(path: string, parse: Parse<A>): Promise<A> {
  return parseDocument(await readSource(path), parse);
}
