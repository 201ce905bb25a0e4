// A vector pins only a denial's reasons. This holds each of ours to what else its violations promise.
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { roomFromJson } from "../../src/index.js";
import { judge, summary } from "../support/reference-compare.js";

const denials = ["authorization", "components-authorization"]
  .flatMap((name) => JSON.parse(readFileSync(new URL(`../../vectors/${name}.json`, import.meta.url), "utf8")))
  .filter((vector) => !vector.expect.allowed);

/** The fields that a violation has for certain, by its reason. */
const FIELDS = {
  malformed: ["proposal"],
  unknown_component: ["proposal", "component"],
  no_such_component: ["proposal", "component"],
  component_required: ["proposal", "component"],
  conflicting_proposals: ["proposal"],
  invalid_index: ["proposal"],
  already_participant: ["proposal", "user"],
  invalid_role: ["proposal", "user"],
  missing_capability: ["proposal"],
  role_change_not_allowed: ["proposal"],
  join_not_allowed: ["proposal", "user", "move"],
  not_preauthorized: ["proposal", "user", "move"],
  immutable_field: ["proposal", "component", "field"],
  clients_remain: ["proposal", "user"],
  not_a_participant: ["proposal", "user"],
  role_limit: ["role", "limit"],
  room_limit: ["limit"],
  fixed_membership: ["proposal", "user"],
  invalid_state: ["component"],
};

/** What a refused proposal acts on. */
function subjectOf({ type, component }) {
  if (type === "add" || type === "remove" || component === "participant_list") return "user";
  return component ? "component" : "capability";
}

test.each(denials)("$name says who, what and why", ({ room, update, expect: { reasons } }) => {
  const verdict = judge(roomFromJson(room), update);
  expect(summary(verdict).reasons).toEqual(reasons.toSorted());
  for (const violation of verdict.violations) {
    const { reason, message, proposal, capability, move } = violation;
    const fields = [...FIELDS[reason]];
    const isAboutSender = /MLSExternal/.test(capability);
    if (["missing_capability", "role_change_not_allowed"].includes(reason) && !isAboutSender)
      fields.push(subjectOf(update.proposals[proposal]));
    expect(fields.filter((field) => violation[field] === undefined)).toEqual([]);
    expect(Object.values(violation)).not.toContain(undefined);
    if (move) expect(Object.keys(move)).toEqual(["from", "to"]);
    // A sentence with no part left out.
    expect(message).toMatch(/^\S.{15,}\w\S*\.$/);
    expect(message).not.toMatch(/undefined|\s[\s:;,]/);
  }
});
