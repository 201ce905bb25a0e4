// The second stage, for participants and clients.
import { POWERS } from "../../support/reference-permissions.js";
import * as s from "../../support/small-room.js";

const CLOSED = "role_change_not_allowed";
const MISSING = "missing_capability";
/** With no move listed and a power in role 2, its moves are closed in both profiles. */
const closed = { moves: "", member: { caps: "canDestroyRoom" } };
const withBanned = { banned: {}, users: { ann: 3, eve: 1 } };
const hr = s.claim("hr");

export function participantCases({ current, row, allow, deny, needs, either, onlyIf }) {
  const BAN = either("canBan", "canRemoveParticipant");

  row("moves");
  if (current) {
    allow(
      "any entry may list the move",
      { caps: "canAddParticipant", moves: "0>3 0>2" },
      s.enlist({ cat: 2 }),
    );
    deny(
      CLOSED,
      "the reverse move is another",
      { caps: "canAddParticipant", moves: "2>0" },
      s.enlist({ cat: 2 }),
    );
  } else {
    const lesser = "canAddOwnClient canRemoveSelf canAddSelf canUseJoinLink canKnock canSendMessage 61440";
    allow(
      "other capabilities are no powers",
      { caps: "canAddParticipant", member: { caps: lesser } },
      s.enlist({ cat: 2 }),
    );
    allow(
      "the actor holds every power",
      { caps: POWERS.join(" "), member: { caps: POWERS.join(" ") } },
      s.enlist({ cat: 2 }),
    );
    for (const power of POWERS) {
      const [caps, proposal] =
        power === "canAddParticipant"
          ? ["canRemoveParticipant", s.unlist(1)]
          : ["canAddParticipant", s.enlist({ cat: 2 })];
      deny(CLOSED, `${power} is a power`, { caps, member: { caps: power } }, proposal);
    }
  }

  row("add another user");
  needs("canAddParticipant", "as a member", { moves: "0>2" }, s.enlist({ cat: 2 }));
  deny(CLOSED, "the move is not open", { caps: "canAddParticipant", ...closed }, s.enlist({ cat: 2 }));
  deny(
    `${MISSING} ${CLOSED}`,
    "a sender without a role has no move",
    { ...closed, by: "eve" },
    s.enlist({ cat: 2 }),
  );
  const addsBanned = { banned: {}, caps: "canAddParticipant", moves: "0>1" };
  if (current) allow("as banned, without canBan", addsBanned, s.enlist({ eve: 1 }));
  else needs(BAN, "as banned", addsBanned, s.enlist({ eve: 1 }));

  row("add oneself");
  const cat = (fields) => ({ user: "cat", type: "joiner", ...fields });
  const joinable = (caps = "") => ({ caps: `${caps} ${either("", "canSendMLSExternalCommit")}` });
  const refuse = (name, setting) => deny("join_not_allowed", name, setting, s.enlist({ cat: 2 }));
  const welcoming = {
    member: joinable(either("canJoinIfPreauthorized", "canAddSelf")),
    by: cat({ claims: [hr] }),
  };
  allow("preauthorized", { ...welcoming, entries: [[2, hr]] }, s.enlist({ cat: 2 }));
  refuse("the first match is another role", { ...welcoming, entries: [[3], [2, hr]] });
  refuse("preauthorized, but the role lacks the capability", {
    ...welcoming,
    member: joinable(),
    entries: [[2, hr]],
  });
  const byCode = either(
    { zero: { caps: "canUseJoinCode", moves: "0>2 0>3" } },
    { member: joinable("canUseJoinLink") },
  );
  allow("with a join code", { ...byCode, by: cat({ join_code_role: 2 }) }, s.enlist({ cat: 2 }));
  refuse("with a join code for another role", { ...byCode, by: cat({ join_code_role: 3 }) });
  refuse("with a join code, but the wrong role holds the capability", {
    zero: either({ moves: "0>2" }, { caps: "canUseJoinLink" }),
    member: joinable(either("canUseJoinCode", "")),
    by: cat({ join_code_role: 2 }),
  });
  if (current) {
    allow("an open room", { zero: { caps: "canOpenJoin", moves: "0>2" }, by: cat() }, s.enlist({ cat: 2 }));
    refuse("an open room, in a role that is not offered", {
      zero: { caps: "canOpenJoin", moves: "0>3" },
      by: cat(),
    });
  }

  row("remove another user");
  needs("canRemoveParticipant", "a member", { moves: "2>0" }, s.unlist(1));
  deny(CLOSED, "the move is not open", { caps: "canRemoveParticipant", ...closed }, s.unlist(1));
  const removesBanned = { ...withBanned, caps: "canRemoveParticipant", moves: "1>0" };
  if (current) allow("a banned user, without canUnBan", removesBanned, s.unlist(1));
  else needs("canUnBan", "a banned user", removesBanned, s.unlist(1));

  row("remove oneself");
  allow("with canRemoveSelf", { caps: "canRemoveSelf", moves: "3>0" }, s.unlist(0));
  deny(
    MISSING,
    "with canRemoveParticipant instead",
    { caps: "canRemoveParticipant", moves: "3>0" },
    s.unlist(0),
  );
  const participants = ["fe", "ff"].map((hex) => ({ user: { hex }, role_index: 3 }));
  const binary = {
    caps: "canRemoveSelf",
    moves: "3>0",
    participant_list: { participants },
    by: { user: { hex: "fe" } },
  };
  allow("a user that is not text", binary, s.unlist(0));
  deny(MISSING, "another user that is not text", binary, s.unlist(1));
  onlyIf(!current, CLOSED, "with no move listed", { caps: "canRemoveSelf" }, s.unlist(0));
  onlyIf(
    current,
    MISSING,
    "while banned, without canUnBan",
    { ...withBanned, banned: { caps: "canRemoveSelf", moves: "1>0" }, by: "eve" },
    s.unlist(1),
  );

  row("change another's role");
  needs("canChangeUserRole", "a promotion", { moves: "2>3" }, s.reassign(1, 3));
  deny(CLOSED, "the move is not open", { caps: "canChangeUserRole", ...closed }, s.reassign(1, 3));
  needs("canUnBan", "unbanning", { ...withBanned, moves: "1>2" }, s.reassign(1, 2));
  needs("canChangeUserRole", "to the role already held", { moves: "2>2" }, s.reassign(1, 2));
  const voiced = {
    guest: { caps: "canReceiveMessage canSendMessage" },
    member: { caps: "canReceiveMessage" },
  };
  if (!current) {
    const grant = { ...voiced, caps: "canGrantVoice" };
    needs("canGrantVoice", "giving voice", { ...voiced, caps: "canRevokeVoice" }, s.reassign(1, 4));
    needs("canRevokeVoice", "taking voice", { ...grant, users: { ann: 3, bob: 4 } }, s.reassign(1, 2));
    deny(MISSING, "giving more than voice", { ...grant, member: {} }, s.reassign(1, 4));
    deny(
      MISSING,
      "giving voice and swapping a capability",
      { ...grant, member: { caps: "61440" } },
      s.reassign(1, 4),
    );
    const between = (from, to) => ({ ...grant, member: { caps: from }, guest: { caps: to } });
    deny(MISSING, "giving one capability that is not voice", between("", "canKnock"), s.reassign(1, 4));
    deny(
      MISSING,
      "giving one capability to a user with voice",
      between("canSendMessage", "canSendMessage canKnock"),
      s.reassign(1, 4),
    );
    deny(
      MISSING,
      "giving voice, keeping one capability and swapping another",
      between("canKnock 61440", "canKnock 61441 canSendMessage"),
      s.reassign(1, 4),
    );
    deny(
      MISSING,
      "giving voice to a banned user",
      { ...grant, member: { ...voiced.member, name: "banned" } },
      s.reassign(1, 4),
    );
  }

  row("ban capability");
  needs(
    BAN,
    "banning",
    { banned: {}, caps: either("canRemoveParticipant", "canKick"), moves: "2>1" },
    s.reassign(1, 1),
  );
  allow(
    "canChangeUserRole also bans",
    { banned: {}, caps: "canChangeUserRole", moves: "2>1" },
    s.reassign(1, 1),
  );
  deny(MISSING, "it does not unban", { ...withBanned, caps: BAN, moves: "1>2" }, s.reassign(1, 2));

  row("change one's own role");
  if (current) {
    const claiming = { entries: [[0], [2, hr], [3]], by: { user: "ann", claims: [hr] } };
    needs(
      "canChangeOwnRole",
      "to the first non-zero match",
      { ...claiming, caps: "canChangeUserRole" },
      s.reassign(0, 2),
    );
    deny(
      "not_preauthorized",
      "to a later match",
      { ...claiming, caps: "canChangeOwnRole" },
      s.reassign(0, 3),
    );
    deny(
      "not_preauthorized",
      "by a listed move alone",
      { caps: "canChangeOwnRole", moves: "3>2" },
      s.reassign(0, 2),
    );
  } else {
    needs("canChangeUserRole", "stepping down", {}, s.reassign(0, 2));
    deny(CLOSED, "to a role with another power", { caps: "canChangeUserRole", ...closed }, s.reassign(0, 2));
    deny(MISSING, "the ban capability does not serve", { banned: {}, caps: BAN }, s.reassign(0, 1));
  }
}

export function clientCases({ current, row, allow, deny, needs, either, onlyIf }) {
  const adder = { caps: "canAddParticipant", moves: "0>2" };

  row("add one's own client");
  needs("canAddOwnClient", "a second one", { clients: ["ann"] }, s.addClient("ann"));
  const welcoming = {
    member: { caps: either("canJoinIfPreauthorized", "canAddSelf canSendMLSExternalCommit") },
    entries: [[2]],
  };
  allow(
    "free while adding oneself",
    { ...welcoming, by: { user: "cat", type: "joiner" } },
    s.addClient("cat"),
    s.enlist({ cat: 2 }),
  );
  const unlisted = { ...adder, zero: { caps: "canAddOwnClient" }, member: { caps: "canAddOwnClient" } };
  deny(
    MISSING,
    "not while another adds the user",
    unlisted,
    s.enlist({ cat: 2 }),
    s.sentBy("cat", s.addClient("cat")),
  );

  row("add another's client");
  needs("canAddParticipant", "a first one", { moves: "0>2" }, s.addClient("bob"));
  allow("two for a new user", adder, s.enlist({ cat: 2 }), s.addClient("cat"), s.addClient("cat"));
  deny(CLOSED, "the move is not open", { ...adder, ...closed }, s.addClient("bob"));
  const demotes = {
    ...closed,
    guest: {},
    caps: "canAddParticipant",
    moves: "0>4",
    member: either({ caps: "canChangeOwnRole" }, { caps: "canChangeUserRole" }),
    entries: [[4]],
  };
  allow(
    "the move is to the role that the user ends in",
    demotes,
    s.sentBy("bob", s.reassign(1, 4)),
    s.addClient("bob"),
  );
  deny(
    MISSING,
    "the user had one at the start",
    { ...adder, caps: "canAddParticipant canKick", clients: ["bob"] },
    s.removeClient(0),
    s.addClient("bob"),
  );

  row("remove a client");
  const clients = ["ann", "bob"];
  const OWN = either("canRemoveOwnClient", "canRemoveSelf");
  needs(OWN, "one's own", { clients, caps: "canKick" }, s.removeClient(0));
  needs("canKick", "another's", { clients, caps: OWN }, s.removeClient(1));
  onlyIf(
    current,
    CLOSED,
    "of a user whose removal is not open",
    { clients, caps: "canKick", ...closed },
    s.removeClient(1),
  );
  allow("of an unlisted user", { clients: ["eve"], caps: "canKick" }, s.removeClient(0));
  const byEve = s.sentBy("eve", s.removeClient(1));
  allow(
    "free when its user is removed",
    { clients, caps: "canRemoveParticipant", moves: "2>0" },
    byEve,
    s.unlist(1),
  );
  needs(
    "canKick",
    "not free when its user is added as banned",
    {
      clients: ["eve"],
      banned: {},
      caps: `canAddParticipant ${either("canBan", "canRemoveParticipant")}`,
      moves: "0>1",
    },
    s.enlist({ eve: 1 }),
    s.removeClient(0),
  );
  allow(
    "free for each of several users who are removed",
    {
      users: { ann: 3, bob: 2, cat: 2 },
      clients: ["bob", "cat"],
      caps: "canRemoveParticipant",
      moves: "2>0",
    },
    s.unlist(1, 2),
    s.removeClient(0),
    s.removeClient(1),
  );
  const bans = { clients, banned: {}, caps: "canChangeUserRole", moves: "2>1" };
  needs(
    either("canBan", "canRemoveParticipant"),
    "free when its user is banned",
    bans,
    s.reassign(1, 1),
    byEve,
  );
}
