import { isJsonObject, type JsonObject } from "../../json.js";
import { MatrixApiError } from "../errors.js";
import { CLIENT_LIMITS } from "../limits.js";

const utf8 = new TextDecoder("utf-8", { fatal: true });

function isDeeper(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeper(child, levels - 1));
}

/** A request's body, or JSON in a query parameter. An empty body counts as `{}`, as clients send it to `/join`. */
export function parseJsonObject(input: Uint8Array | string, limits = CLIENT_LIMITS): JsonObject {
  if (Buffer.byteLength(input) > limits.bodyBytes)
    throw new MatrixApiError("M_TOO_LARGE", `The JSON is larger than ${limits.bodyBytes} bytes`);
  if (input.length === 0) return {};
  let value: unknown;
  try {
    value = JSON.parse(typeof input === "string" ? input : utf8.decode(input));
  } catch (cause) {
    throw new MatrixApiError("M_NOT_JSON", `Not JSON in UTF-8: ${String(cause)}`, { cause });
  }
  if (!isJsonObject(value)) throw new MatrixApiError("M_BAD_JSON", "The JSON must be an object");
  if (isDeeper(value, limits.bodyDepth))
    throw new MatrixApiError("M_BAD_JSON", `The JSON is nested more than ${limits.bodyDepth} deep`);
  return value;
}
