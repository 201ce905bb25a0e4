import { distance } from "fastest-levenshtein";

const LONGEST_QUOTE = 200;

/** Text in quotes for a message, cut if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text);
}

const folded = (name: string): string => name.slice(0, LONGEST_QUOTE).toLowerCase();

/** Edit distance, except that leaving off the start or the end of a name costs little. */
function remoteness(typed: string, valid: string): number {
  const parts = [valid.slice(0, typed.length), valid.slice(-typed.length)];
  const omitted = 1 + (valid.length - typed.length) / LONGEST_QUOTE;
  return Math.min(distance(typed, valid), ...parts.map((part) => distance(typed, part) + omitted));
}

/** Says that `name` is no known `kind`, and which known name is nearest. */
export function unknownName(kind: string, name: string, known: Iterable<string>): string {
  let nearest: string | undefined;
  let least = Infinity;
  for (const valid of known) {
    const score = remoteness(folded(name), folded(valid));
    if (score < least) [nearest, least] = [valid, score];
  }
  return `unknown ${kind} ${quote(name)}${nearest === undefined ? "" : `; did you mean ${quote(nearest)}?`}`;
}
