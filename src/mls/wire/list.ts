// A field of one byte can decode to a hundred, so a few megabytes of empty fields could exhaust the heap
// before any signature is checked. Real MLS is mostly keys and signatures, and has far fewer fields.
import { DecodeError } from "../../tls/errors.js";
import { defineCodec, vector, type Codec } from "../../tls/index.js";
import type { Reader } from "../../tls/reader.js";

const FREE_FIELDS = 2 ** 20;
const BYTES_A_FIELD = 4;

const exempt = new WeakSet<Reader>();

/** `T x<V>`, which stops where the input has had too many fields for its size. */
export function list<A>(item: Codec<A>): Codec<readonly A[]> {
  const read = (reader: Reader): A => {
    if (reader.fieldsRead > FREE_FIELDS + reader.offset / BYTES_A_FIELD && !exempt.has(reader))
      throw new DecodeError("it has too many fields for its size", reader.offset);
    return item.read(reader);
  };
  return vector(defineCodec({ ...item, read }));
}

/** For our own saved state, which must open whatever it has gathered. */
export function unbounded<A>(codec: Codec<A>): Codec<A> {
  return defineCodec({
    ...codec,
    read(reader) {
      exempt.add(reader);
      return codec.read(reader);
    },
  });
}
