// Who the actor is, and the first stage: is the update well formed?
import { COMPONENT_IDS, proposalHex } from "../../support/reference-wire.js";
import * as s from "../../support/small-room.js";

const reinit = { type: "reinit" };
const REINIT = "canSendMLSReinitProposal";

export function actorCases({ profile, current, row, allow, deny, either, onlyIf }) {
  const [hr, it] = [s.claim("hr"), s.claim("it")];
  const service = (...claims) => ({ user: "hub", type: "external", claims });
  const caps = `${REINIT} canSendMLSExternalProposal`;

  row("acting role");
  allow("a listed sender acts in its listed role", { caps }, reinit);
  deny("missing_capability", "a proposal is judged by its own sender", { caps }, s.sentBy("bob", reinit));
  deny("missing_capability", "users compare as bytes", { caps, by: "Ann" }, reinit);
  deny(
    "missing_capability",
    "a listed external sender's claims do not count",
    { caps, entries: [[3]], by: { user: "bob", type: "external" } },
    reinit,
  );
  deny(
    "missing_capability",
    "an unlisted member's claims do not count",
    { caps, entries: [[3]], by: "eve" },
    reinit,
  );
  deny(
    "missing_capability",
    "a promotion counts from the next epoch",
    { caps: `${caps} canChangeUserRole`, moves: "2>3" },
    s.reassign(1, 3),
    s.sentBy("bob", reinit),
  );

  row("role 0");
  onlyIf(
    current,
    "missing_capability",
    "a non-participant uses its capability",
    { zero: { caps }, by: "eve" },
    reinit,
  );
  onlyIf(
    !current,
    "invalid_role",
    "a user is added in it",
    { zero: {}, caps: "canAddParticipant", moves: "0>0" },
    s.enlist({ cat: 0 }),
  );

  row("banned role");
  const ban = { caps: either("canBan", "canRemoveParticipant"), moves: "2>1 2>4" };
  allow("role 1 named banned", { ...ban, banned: {} }, s.reassign(1, 1));
  deny(
    "missing_capability",
    "role 1 named otherwise",
    { ...ban, banned: { name: "BANNED" } },
    s.reassign(1, 1),
  );
  onlyIf(
    !current,
    "missing_capability",
    "role 4 named banned",
    { ...ban, guest: { name: "banned" } },
    s.reassign(1, 4),
  );

  row("preauthorization");
  allow("an empty claimset matches everyone", { caps, entries: [[3]], by: service() }, reinit);
  allow(
    "every claim is among the sender's",
    {
      caps,
      entries: [
        [2, it, s.claim("x")],
        [3, hr],
      ],
      by: service(it, hr),
    },
    reinit,
  );
  deny(
    "missing_capability",
    "the first match wins",
    {
      caps,
      entries: [
        [2, it],
        [3, hr],
      ],
      by: service(hr, it),
    },
    reinit,
  );
  deny(
    "missing_capability",
    "the credential type differs",
    { caps, entries: [[3, hr]], by: service(s.claim("hr", "org", 1)) },
    reinit,
  );
  const boastful = {
    preauthorized_entries: [{ claimset: [], target_role: s.role(profile, 2, "member", { caps }) }],
  };
  deny(
    "missing_capability",
    "only target_role's index counts",
    { preauth_list: boastful, by: service() },
    reinit,
  );
}

export function formCases({ profile, row, allow, deny, either }) {
  const ids = COMPONENT_IDS[profile];
  const id = (name) => ids[name].toString(16).padStart(4, "0");
  const admin = {
    caps: `canAddParticipant canRemoveParticipant canChangeUserRole canKick canChangeRoomSubject
      ${either("canChangeRoleDefinitions canChangePreauthorizedUserList", "canChangeOtherPolicyAttribute")}`,
    moves: "0>2 2>0 2>3",
  };
  const adder = { caps: "canAddParticipant", moves: "0>2" };
  const roles = s.replace("roles_list", { roles: [s.role(profile, 2, "a"), s.role(profile, 3, "b")] });
  const entries = s.replace("preauth_list", s.preauth(profile));
  const subject = s.replace("room_metadata", s.metadata(profile, { room_subject: "Tea" }));
  const withEntries = { ...admin, entries: [] };

  row("malformed");
  allow("no proposals", { by: "eve" });
  allow("an empty list update, as bytes", { by: "eve" }, s.raw(`${id("participant_list")}0103000000`));
  deny("malformed", "operation 0", {}, s.raw(`${id("participant_list")}00`));
  deny("malformed", "a list update that ends early", {}, s.raw(`${id("participant_list")}01020000`));
  deny(
    "malformed",
    "a byte after the proposal",
    adder,
    s.raw(`${proposalHex(profile, s.enlist({ cat: 2 }))}00`),
  );
  deny("malformed", "it conflicts with nothing", admin, s.raw(`${id("roles_list")}0100`), s.unlist(1));
  deny("malformed", "it hides the later stages", {}, s.raw(""), reinit);

  row("unknown_component");
  const unknown = [{ component_id: 0x7000, data: "kept" }];
  allow("one that the room holds is kept", { ...adder, unknown }, s.enlist({ cat: 2 }));
  deny("unknown_component", "updating it", { unknown }, s.raw("70000100"));
  deny("unknown_component", "removing one that is absent", {}, s.raw("700002"));
  deny("unknown_component", "the other profile's ID", {}, s.raw(`${either("8022", "0022")}0103000000`));

  row("no_such_component");
  allow("removing a preauth_list", withEntries, s.drop("preauth_list"));
  deny("no_such_component", "removing an absent preauth_list", admin, s.drop("preauth_list"));

  row("component_required");
  allow("room_metadata may be replaced", { ...admin, room_metadata: s.metadata(profile) }, subject);
  for (const name of ["participant_list", "roles_list", "room_metadata"])
    deny("component_required", `removing the ${name}`, { room_metadata: s.metadata(profile) }, s.drop(name));

  row("conflicting_proposals");
  const conflict = (...parts) => deny("conflicting_proposals", ...parts);
  conflict("a removal beside an update", withEntries, entries, s.drop("preauth_list"));
  deny(
    "component_required conflicting_proposals",
    "the participant_list's removal beside an update",
    admin,
    s.listUpdate(),
    s.drop("participant_list"),
  );
  allow(
    "two preauth_list updates, of which the last stands",
    admin,
    s.replace("preauth_list", s.preauth(profile, [9])),
    entries,
  );
  conflict("two metadata updates", admin, subject, subject);
  conflict("one user changed and removed", admin, s.reassign(1, 3), s.unlist(1));
  conflict("one user added twice", adder, s.enlist({ cat: 2 }), s.enlist({ cat: 2 }));
  for (const user of ["cat", "dan", "eve"])
    conflict(
      `${user} added again after three`,
      adder,
      s.enlist({ cat: 2, dan: 2, eve: 2 }),
      s.enlist({ [user]: 2 }),
    );
  conflict(
    "one leaf removed twice",
    { caps: "canKick", clients: ["bob"] },
    s.removeClient(0),
    s.removeClient(0),
  );
  conflict("roles_list beside a removed user", admin, roles, s.unlist(1));
  allow(
    "roles_list beside a client and an empty list update",
    { ...admin, clients: ["bob"] },
    roles,
    s.removeClient(0),
    s.listUpdate(),
  );
  conflict("preauth_list beside an added user", admin, entries, s.enlist({ cat: 2 }));
  conflict("its removal beside a role change", withEntries, s.drop("preauth_list"), s.reassign(1, 3));
  allow("preauth_list beside a removed user", admin, entries, s.unlist(1));

  row("invalid_index");
  const three = { ...admin, users: { ann: 3, bob: 2, cat: 2 } };
  allow(
    "indexes are those at the start of the epoch",
    three,
    s.enlist({ dan: 2 }),
    s.unlist(1),
    s.reassign(2, 3),
  );
  const crowd = Object.fromEntries(Array.from({ length: 70 }, (_, at) => [`u${at}`, 2]));
  allow(
    "a long list keeps its order",
    { ...admin, users: { ann: 3, ...crowd } },
    s.enlist({ dan: 2 }),
    s.unlist(32),
    s.reassign(70, 3),
  );
  deny("invalid_index", "a user who is added in this update", admin, s.enlist({ cat: 2 }), s.reassign(2, 3));
  deny(
    "invalid_index",
    "a blank leaf",
    { caps: "canKick", clients: ["ann", null, "bob"] },
    s.removeClient(1),
  );
  deny(
    "invalid_index",
    "an index that names nobody has no other fault",
    admin,
    roles,
    s.reassign(2, 9),
    s.unlist(2),
  );

  row("already_participant");
  allow(
    "a user in another normal form",
    { ...adder, users: { ann: 3, "\u00e9": 2 } },
    s.enlist({ "e\u0301": 2 }),
  );
  deny("already_participant", "a listed user", adder, s.enlist({ bob: 2 }));
  deny(
    "already_participant",
    "a banned user",
    { ...adder, banned: {}, users: { ann: 3, eve: 1 } },
    s.enlist({ eve: 2 }),
  );

  row("invalid_role");
  allow("a defined role", adder, s.enlist({ dan: 2, cat: 2 }));
  deny("invalid_role", "adding in an undefined role", adder, s.enlist({ cat: 9 }));
  deny("invalid_role", "changing to an undefined role", admin, s.reassign(1, 9));
}
