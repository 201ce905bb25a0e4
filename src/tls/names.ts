import { closest } from "fastest-levenshtein";

const LONGEST_QUOTE = 200;

/** Text in quotes for a message, cut if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

/** Says that `name` is no known `kind`, and which known name is nearest. */
export function unknownName(kind: string, name: string, known: Iterable<string>): string {
  const byLowerCase = new Map(
    Array.from(known, (valid) => [valid.slice(0, LONGEST_QUOTE).toLowerCase(), valid]),
  );
  const nearest = byLowerCase.get(
    closest(name.slice(0, LONGEST_QUOTE).toLowerCase(), [...byLowerCase.keys()]),
  );
  return `unknown ${kind} ${quote(name)}${nearest === undefined ? "" : `; did you mean ${quote(nearest)}?`}`;
}
