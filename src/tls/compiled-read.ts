import type { Fields } from "./codec.js";
import { located } from "./errors.js";
import type { Reader } from "./reader.js";

type Read = (reader: Reader) => Record<string, unknown>;

const READS_BEFORE_COMPILING = 256;

/** Writes out the loop over a struct's fields. Only their names enter the code, and never any input. */
function compile(fields: Fields): Read {
  const keys = Object.keys(fields).map((key) => JSON.stringify(key));
  const source = `return (reader) => {
    let key;
    try { return { ${keys.map((key, at) => `${key}: (key = ${key}, codec${at}.read(reader))`).join(", ")} }; }
    catch (error) { throw located(error, key); }
  }`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- its type is that of the source above
  const link = new Function("located", ...keys.map((_, at) => `codec${at}`), source) as (
    ...parts: unknown[]
  ) => Read;
  return link(located, ...Object.values(fields));
}

/**
 * A loop that serves every struct cannot be optimized for any, so a struct that is read often gets code of
 * its own. Where a content security policy forbids that, the loop goes on.
 */
export function compiledWhenHot(fields: Fields, loop: Read): Read {
  let reads = 0;
  let read: Read = (reader) => {
    if (++reads === READS_BEFORE_COMPILING) {
      try {
        read = compile(fields);
      } catch {
        read = loop;
      }
    }
    return loop(reader);
  };
  return (reader) => read(reader);
}
