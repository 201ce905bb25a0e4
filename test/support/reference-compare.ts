// The two evaluators' verdicts in one form, to compare.
import { authorize, roomToJson, updateFromJson } from "../../src/index.js";
import { roomFile } from "./reference-room.js";

export const toHex = (bytes) => Buffer.from(bytes).toString("hex");

export const judge = (room, updateFile) => authorize(room, updateFromJson(updateFile, room));

export const summary = (verdict) =>
  verdict.allowed
    ? { dictionary: toHex(verdict.room.dictionary()), clients: roomToJson(verdict.room).clients }
    : { reasons: [...new Set(verdict.violations.map(({ reason }) => reason))].sort() };

export const referenceSummary = (verdict) =>
  verdict.allowed ? roomFile(verdict.room) : { reasons: verdict.reasons };

/** The reasons that the rules can give in a profile. The older one has no `base_room_policy` and no own-role rule. */
export const reasonsOf = (profile) =>
  `malformed unknown_component no_such_component component_required conflicting_proposals invalid_index
  already_participant invalid_role missing_capability role_change_not_allowed join_not_allowed immutable_field
  clients_remain not_a_participant role_limit invalid_state
  ${profile === "room-policy" ? "not_preauthorized room_limit fixed_membership" : ""}`
    .trim()
    .split(/\s+/)
    .sort();
