import type { Codec } from "../tls/codec.js";
import { opaque } from "../tls/scalars.js";

/** Not parsed on decode. Empty means absent. */
export const Uri: Codec<Uint8Array> = opaque;
