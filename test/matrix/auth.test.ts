// What the authorization rules do that a `matrix-auth` vector cannot show.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { throwIfRefused } from "../../src/matrix/auth/refusal.js";
import { authorizeInState } from "../../src/matrix/auth/rules.js";
import { authIdsOf, checkSelection, lookupIn, selectAuthEvents } from "../../src/matrix/auth/selection.js";
import { roomVersion } from "../../src/matrix/versions.js";

const vectors = JSON.parse(readFileSync(new URL("../../vectors/matrix/auth.json", import.meta.url), "utf8"));
const v12 = roomVersion("12");

function scene(name) {
  const { state, event } = structuredClone(vectors.find((vector) => vector.name === `matrix/auth/${name}`));
  return { event, state: lookupIn(state.map((pdu) => ({ id: pdu.event_id, pdu }))) };
}

it.each([
  ["v12/send", ["$levels", "$cy"]],
  ["v12/leave", ["$levels", "$cy"]],
  ["v12/join-public", ["$levels", "$s5"]],
  ["v12/third-party", ["$levels", "$ben", "$s5"]],
  ["v11/send-state-as-creator-without-levels", ["$create", "$ada"]],
])("selects each auth event of %s once", (name, ids) => {
  const { event, state } = scene(name);
  expect(selectAuthEvents(roomVersion(name.slice(1, 3)), event, state)).toEqual(ids);
});

it("adds the create event that each room's ID implies", () => {
  const { event } = scene("v12/send");
  for (const hash of ["one", "two", "two", "one"])
    expect(authIdsOf(v12, { ...event, room_id: `!${hash}` })).toEqual([...event.auth_events, `$${hash}`]);
});

it("selects none for a create event", () => {
  expect(selectAuthEvents(v12, scene("v12/create-plain").event, scene("v12/send").state)).toEqual([]);
});

it.each([
  ["v12/invite", "m.room.third_party_invite"],
  ["v12/join-public", "m.room.member"],
  ["v12/member-without-state-key", "m.room.member"],
])("does not let %s cite an %s that is no state event", (name, type) => {
  const { event } = scene(name);
  const cited = { id: "$cited", pdu: { ...scene("v12/send").event, type } };
  expect(checkSelection(v12, event, [cited])).toMatchObject({ rule: "auth_events.unexpected" });
});

it("refuses an event in the state of another room", () => {
  const { event, state } = scene("v12/send");
  expect(() => throwIfRefused(authorizeInState(v12, event, state))).not.toThrow();
  expect(() => throwIfRefused(authorizeInState(v12, { ...event, room_id: "!other" }, state))).toThrow(
    expect.objectContaining({ code: "forbidden", rule: "create.missing" }),
  );
});

it("takes a third-party proof that has no canonical form for unsigned", () => {
  const { event, state } = scene("v12/third-party");
  event.content.third_party_invite.signed.extra = 0.5;
  expect(authorizeInState(v12, event, state)).toMatchObject({ rule: "third_party.signature" });
});
