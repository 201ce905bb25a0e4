import type { MediaType } from "../../components/media-type.js";
import { textOf } from "../../tls/bytes.js";

export interface ParsedMediaType {
  /** The type and subtype, in lower case. */
  readonly type: string;
  /** By name, in lower case. */
  readonly parameters: ReadonlyMap<string, string>;
}

// RFC 9110's grammar over RFC 6838's names, which have no `*`: that rules out wildcards and encoded parameters.
const NAME = String.raw`[a-z\d][\w!#$&^.+-]*`;
const TYPE = new RegExp(String.raw`^[ \t]*(${NAME}/${NAME})[ \t]*`, "i");
const PARAMETER = new RegExp(
  String.raw`;[ \t]*(?:(${NAME})=(?:([\w!#$%&'*+.^\x60|~-]+)|"((?:[^"\\\r\n]|\\.)*)")[ \t]*)?`,
  "giy",
);
/** Far above real use. It bounds the matcher's stack. */
const LONGEST = 4096;

/** Reads a Content-Type value. One that is ill-formed, or repeats a parameter, has no single meaning. */
export function parseMediaType(text: string): ParsedMediaType | undefined {
  const [head, type] = (text.length <= LONGEST && TYPE.exec(text)) || [];
  if (head === undefined || type === undefined) return undefined;
  const parameters = new Map<string, string>();
  let read = head.length;
  for (const [whole, name, token, quoted = ""] of text.slice(read).matchAll(PARAMETER)) {
    read += whole.length;
    if (name === undefined) continue;
    if (parameters.has(name.toLowerCase())) return undefined;
    parameters.set(name.toLowerCase(), token ?? quoted.replace(/\\(.)/g, "$1"));
  }
  return read === text.length ? { type: type.toLowerCase(), parameters } : undefined;
}

const lowerCase = (bytes: Uint8Array): string => textOf(bytes)?.toLowerCase() ?? "";

function covers(entry: MediaType, given: ParsedMediaType, ignoresCase: (name: string) => boolean): boolean {
  return (
    lowerCase(entry.type) === given.type &&
    entry.parameters.every(({ parameter_name, parameter_value }) => {
      const name = lowerCase(parameter_name);
      const [listed, value] = [textOf(parameter_value), given.parameters.get(name)];
      if (listed === undefined || value === undefined) return false;
      return ignoresCase(name) ? listed.toLowerCase() === value.toLowerCase() : listed === value;
    })
  );
}

/** Wide, so that neither another parameter nor another letter case gets a type past a prohibition. */
export function isForbiddenBy(entry: MediaType, given: ParsedMediaType): boolean {
  return covers(entry, given, () => true);
}

/** Narrow: an entry that has parameters permits those and no others. */
export function isPermittedBy(entry: MediaType, given: ParsedMediaType): boolean {
  if (!covers(entry, given, (name) => name === "charset")) return false;
  const names = new Set(entry.parameters.map(({ parameter_name }) => lowerCase(parameter_name)));
  return names.size === 0 || names.size === given.parameters.size;
}
