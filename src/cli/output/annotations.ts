import { AppDataUpdate } from "../../components/app-data-update.js";
import { AppDataDictionary } from "../../components/dictionary.js";
import { PROFILE_NAMES } from "../../components/structs.js";
import { Registry, type Layout } from "../../policy/room/registry.js";
import { toHex } from "../../tls/bytes.js";
import type { Codec } from "../../tls/codec.js";
import { explain, type Annotation } from "../../tls/explain.js";
import type { Json } from "../../tls/json.js";
import { table } from "./table.js";
import type { Line } from "./terminal.js";

const BYTES_SHOWN = 12;
const LONGEST_MEANING = 200;

/** As `explain`, but it also looks inside the components of a dictionary or a proposal, where they decode. */
export function annotate(codec: Codec<unknown>, bytes: Uint8Array): Annotation[] {
  const part = codec === AppDataDictionary ? "data" : codec === AppDataUpdate ? "update" : undefined;
  return part === undefined ? explain(codec, bytes) : withComponents(explain(codec, bytes), part);
}

/** The ranges found inside an opaque field, placed where that field is. */
export function within(outer: Annotation, name: string, ranges: readonly Annotation[]): Annotation[] {
  return ranges.map((range) => {
    const path = range.path.startsWith("[") || range.path === "" ? range.path : `.${range.path}`;
    return { ...range, offset: outer.offset + range.offset, path: name + path };
  });
}

/** Names each component ID, and opens the field `part` that follows it. */
export function withComponents(ranges: readonly Annotation[], part: "data" | "update"): Annotation[] {
  // The profiles' IDs do not overlap.
  const registries = PROFILE_NAMES.map((profile) => new Registry(profile));
  let layout: Layout | undefined;
  return ranges.flatMap((outer) => {
    if (outer.path.endsWith("component_id")) {
      layout = registries.map((registry) => registry.layout(Number(outer.meaning))).find(Boolean);
      return layout ? { ...outer, meaning: `${outer.meaning} (${layout.name})` } : outer;
    }
    const inner =
      outer.path.endsWith(part) && !outer.meaning.startsWith("length") ? layout?.[part] : undefined;
    if (!layout || !inner?.decode(outer.bytes).ok) return outer;
    return within(outer, layout.name, explain(inner, outer.bytes));
  });
}

export function annotationToJson({ offset, bytes, path, meaning }: Annotation): Json {
  return { offset, length: bytes.length, hex: toHex(bytes), path, meaning };
}

export function annotationLines(ranges: readonly Annotation[]): Generator<Line> {
  const rows = ranges.map(({ offset, bytes, path, meaning }) => [
    bytes.length > 1 ? `${offset}-${offset + bytes.length - 1}` : String(offset),
    toHex(bytes.subarray(0, BYTES_SHOWN)) + (bytes.length > BYTES_SHOWN ? "…" : ""),
    path,
    meaning.length > LONGEST_MEANING ? `${meaning.slice(0, LONGEST_MEANING)}…` : meaning,
  ]);
  return table(["bytes", "hex", "field", "meaning"], rows);
}
