// A decoded struct takes many times its bytes, so the bytes alone are no bound on memory.
import { decodeOrThrow, type Codec } from "../tls/codec.js";
import type { ComponentDefinition } from "./component.js";
import { checkLimit, type Limits } from "./limits.js";

/** Decodes components and their updates. All that one decoder reads counts together towards `entries`. */
export class ComponentDecoder {
  private entries = 0;

  constructor(private readonly limits: Limits) {}

  decode(definition: ComponentDefinition, codec: Codec<unknown>, bytes: Uint8Array): unknown {
    const { limits } = this;
    const own = definition.meter?.(limits);
    return decodeOrThrow(codec, bytes, (item, index, reader) => {
      own?.(item, index, reader);
      const { kind } = item.shape;
      this.entries += kind === "uint" || kind === "enum" || kind === "bool" ? 1 / 64 : 1;
      checkLimit(limits, "entries", this.entries);
    });
  }
}
