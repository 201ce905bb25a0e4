// A field of one byte can decode to a hundred, so a few megabytes of empty fields could exhaust the heap
// before any signature is checked. Real MLS is mostly keys and signatures, and has far fewer fields.
import { meteredVector } from "../../tls/containers.js";
import { DecodeError } from "../../tls/errors.js";
import { defineCodec, type Codec } from "../../tls/index.js";
import type { Meter } from "../../tls/reader.js";

const FREE_FIELDS = 2 ** 20;
const BYTES_A_FIELD = 4;

const fieldMeter: Meter = (_item, _index, { fieldsRead, offset }) => {
  if (fieldsRead > FREE_FIELDS + offset / BYTES_A_FIELD)
    throw new DecodeError("it has too many fields for its size", offset);
};

/** `T x<V>`, which stops where the input has had too many fields for its size. */
export function list<A>(item: Codec<A>): Codec<readonly A[]> {
  return meteredVector(item, fieldMeter);
}

/** For our own saved state, which must open whatever it has gathered. */
export function unbounded<A>(codec: Codec<A>): Codec<A> {
  return defineCodec({
    ...codec,
    read(reader) {
      reader.meter ??= () => undefined;
      return codec.read(reader);
    },
  });
}
