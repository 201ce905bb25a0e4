import { asString, isJsonObject, type JsonObject } from "../../json.js";

const UNSTABLE_PREFIX = "town.robin.msc3725.";

export const WARNING_KEYS = ["m.content_warning", `${UNSTABLE_PREFIX}content_warning`];

/** Why a reader should consent before an event is shown. */
export interface ContentWarning {
  /** `m.spoiler`, `m.nsfw`, `m.graphic`, `m.medical`, or a custom reason. */
  readonly type?: string;
  readonly description?: string;
}

/** An event's content warning, if it has one. Unstable names are read as the stable ones. */
export function contentWarning(content: JsonObject): ContentWarning | undefined {
  const block = WARNING_KEYS.map((key) => content[key]).find(isJsonObject);
  if (!block) return undefined;
  const type = asString(block.type);
  return {
    type: type?.startsWith(UNSTABLE_PREFIX) ? `m.${type.slice(UNSTABLE_PREFIX.length)}` : type,
    description: asString(block.description),
  };
}
