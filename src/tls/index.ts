export { defineCodec, decodeOrThrow } from "./codec.js";
export type { Codec, Decoded, ValueOf } from "./codec.js";
export { optional, refine, vector } from "./containers.js";
export {
  bool,
  enumeration,
  opaque,
  openEnumeration,
  uint8,
  uint16,
  uint32,
  uint64,
  utf8String,
} from "./scalars.js";
export { select, struct } from "./struct.js";
