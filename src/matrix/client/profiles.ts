import { isWellFormed } from "../canonical-json.js";
import { fitsIdLimit } from "../identifiers.js";
import { type Json, type JsonObject, member, omit, pick } from "../json.js";
import { MatrixApiError } from "./errors.js";
import { wildcard } from "./filters/wildcard.js";
import { jsonBytes } from "./limits.js";
import * as s from "./shape.js";

/** Which `u.*` profile fields users may change. In the lists, `*` stands for any text. */
export type CustomFieldPolicy = {
  readonly enabled: boolean;
  readonly allowed: readonly string[];
  readonly disallowed: readonly string[];
};

export const ANY_CUSTOM_FIELD: CustomFieldPolicy = { enabled: true, allowed: ["u.*"], disallowed: [] };
export const UNSTABLE_CUSTOM_PREFIX = "uk.tcpip.msc0000.";

/** The fields that member and presence events carry. */
export const MEMBER_FIELDS = ["displayname", "avatar_url"];

const PROFILE_BYTES = 65_536;
const CUSTOM_VALUE_BYTES = 512;
/** Keeps a member event that carries both fields far below the limit on an event. */
const MEMBER_VALUE_BYTES = 1024;

/** What follows `u.` is the label that people see, so it may be any text. */
const KEY = /^(?:displayname|avatar_url|[a-z][a-z0-9_-]*\.[a-z0-9_.-]+|u\.[^\p{Cc}\p{Cs}]+)$/u;

const stableKey = (key: string): string =>
  key.startsWith(`${UNSTABLE_CUSTOM_PREFIX}u.`) ? key.slice(UNSTABLE_CUSTOM_PREFIX.length) : key;
const isCustom = (key: string): boolean => stableKey(key).startsWith("u.");

function checkKey(key: string): void {
  if (!fitsIdLimit(key)) throw new MatrixApiError("M_KEY_TOO_LARGE", "A profile key is at most 255 bytes");
  if (!KEY.test(stableKey(key)))
    throw new MatrixApiError(
      "M_INVALID_PARAM",
      "A profile key is displayname, avatar_url or a namespaced name",
    );
}

function checkAllowed(key: string, { enabled, allowed, disallowed }: CustomFieldPolicy): void {
  if (!enabled) throw new MatrixApiError("M_FORBIDDEN", "Custom profile fields are turned off");
  const isIn = (patterns: readonly string[]): boolean =>
    patterns.some((pattern) => wildcard(pattern)(stableKey(key)));
  if (!isIn(allowed) || isIn(disallowed))
    throw new MatrixApiError("M_KEY_NOT_ALLOWED", `The profile key ${key} may not be set`);
}

function checkValue(key: string, value: Json): void {
  if (!isCustom(key) && !MEMBER_FIELDS.includes(key) && key !== "m.tz") return;
  const text = s.readJson(s.textThat("a string of valid Unicode", isWellFormed), value, `body.${key}`);
  if (key === "avatar_url") s.readJson(s.mxcUri, text, `body.${key}`);
  const limit = isCustom(key) ? CUSTOM_VALUE_BYTES : MEMBER_VALUE_BYTES;
  if (Buffer.byteLength(text) > limit)
    throw new MatrixApiError("M_TOO_LARGE", `body.${key} is longer than ${limit} bytes`, { status: 400 });
}

/** The body of `GET /profile/{userId}/{key}`. */
export function getProfileField(profile: JsonObject, key: string): JsonObject {
  checkKey(key);
  const value = member(profile, key);
  if (value === undefined) throw new MatrixApiError("M_NOT_FOUND", `The profile has no ${key}`);
  return { [key]: value };
}

/** The profile after `DELETE /profile/{userId}/{key}`. A field that may no longer be set can still be removed. */
export function deleteProfileField(profile: JsonObject, key: string): JsonObject {
  checkKey(key);
  return omit(profile, [key]);
}

/** The profile after `PUT /profile/{userId}/{key}`. */
export function setProfileField(
  profile: JsonObject,
  key: string,
  body: JsonObject,
  policy = ANY_CUSTOM_FIELD,
): JsonObject {
  checkKey(key);
  if (isCustom(key)) checkAllowed(key, policy);
  const value = member(body, key);
  if (value === undefined) throw new MatrixApiError("M_MISSING_PARAM", `body.${key} is required`);
  // Clients from before DELETE clear a name or an avatar this way.
  if (MEMBER_FIELDS.includes(key) && (value === "" || value === null)) return omit(profile, [key]);
  checkValue(key, value);
  const next = { ...profile, [key]: value };
  if (jsonBytes(next) >= PROFILE_BYTES)
    throw new MatrixApiError("M_PROFILE_TOO_LARGE", `A profile must stay under ${PROFILE_BYTES} bytes`);
  return next;
}

/** The part of a profile that goes into member and presence events. */
export const memberProfile = (profile: JsonObject): JsonObject => pick(profile, MEMBER_FIELDS);

/** Which of `displayname` and `avatar_url` differ between two profiles or member contents. Each needs permission. */
export function changedMemberFields(before: JsonObject, after: JsonObject): string[] {
  return MEMBER_FIELDS.filter((key) => (before[key] ?? "") !== (after[key] ?? ""));
}
