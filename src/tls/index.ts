// What our own structs are described with: all that an embedder has, and a little more.
export * from "./public.js";
export { defineCodec, decodeOrThrow, type Codec, type Decoded, type ValueOf } from "./codec.js";
export { refine } from "./containers.js";
export { openEnumeration } from "./scalars.js";
