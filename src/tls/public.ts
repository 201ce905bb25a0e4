// What an embedder needs to describe a component of its own.
export { optional, vector } from "./containers.js";
export { bool, enumeration, opaque, uint8, uint16, uint32, uint64, utf8String } from "./scalars.js";
export { select, struct } from "./struct.js";
