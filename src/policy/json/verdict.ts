import { toHex } from "../../tls/bytes.js";
import type { JsonObject } from "../../tls/json.js";
import type { Verdict } from "../evaluate/authorize.js";
import type { Change } from "../update.js";
import { userToJson } from "../user.js";
import type { Violation } from "../violation.js";

export function changeToJson(change: Change): JsonObject {
  const actor = userToJson(change.actor);
  return "user" in change ? { ...change, actor, user: userToJson(change.user) } : { ...change, actor };
}

export function violationToJson({ actor, user, ...rest }: Violation): JsonObject {
  return {
    ...rest,
    ...(actor !== undefined && { actor: userToJson(actor) }),
    ...(user !== undefined && { user: userToJson(user) }),
  };
}

/** A verdict as `validate --json` prints it. */
export function verdictToJson(verdict: Verdict): JsonObject {
  return verdict.allowed
    ? {
        allowed: true,
        dictionary: toHex(verdict.room.dictionary()),
        changes: verdict.changes.map(changeToJson),
      }
    : { allowed: false, violations: verdict.violations.map(violationToJson) };
}
