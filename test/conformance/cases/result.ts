// The third stage: is the result sound?
import * as s from "../../support/small-room.js";

const adder = { caps: "canAddParticipant", moves: "0>1 0>2" };
const remover = { caps: "canRemoveParticipant", moves: "2>0" };
const three = { ann: 3, bob: 2, cat: 2 };

export function clientResultCases({ row, allow, deny, either }) {
  const banner = { banned: {}, caps: either("canBan", "canRemoveParticipant"), moves: "2>1" };
  const clients = ["bob", "bob"];

  row("clients_remain");
  allow(
    "a removed user loses every client",
    { ...remover, clients },
    s.unlist(1),
    s.removeClient(0),
    s.removeClient(1),
  );
  deny("clients_remain", "a removed user keeps one", { ...remover, clients }, s.unlist(1), s.removeClient(0));
  deny(
    "clients_remain",
    "a banned user keeps one",
    { ...banner, clients },
    s.reassign(1, 1),
    s.removeClient(1),
  );
  deny(
    "clients_remain",
    "a banned user is banned again",
    { ...banner, moves: "1>1", users: { ann: 3, bob: 1 }, clients },
    s.reassign(1, 1),
  );
  allow(
    "an addition as banned is no move",
    { ...adder, banned: {}, caps: `canAddParticipant ${banner.caps}`, clients: ["eve"] },
    s.enlist({ eve: 1 }),
  );
  deny("missing_capability", "the second stage hides it", { moves: "2>0", clients }, s.unlist(1));

  row("not_a_participant");
  const withBanned = { banned: {}, users: { ann: 3, eve: 1 } };
  allow(
    "the user is unbanned in this update",
    { ...withBanned, caps: "canAddParticipant canUnBan", moves: "0>2 1>2" },
    s.addClient("eve"),
    s.reassign(1, 2),
  );
  deny("not_a_participant", "the user is unlisted", adder, s.addClient("eve"));
  deny("not_a_participant", "the user is empty", adder, s.addClient(""));
  deny("not_a_participant", "the user is banned", { ...adder, ...withBanned }, s.addClient("eve"));
}

export function limitCases({ profile, current, row, allow, deny, either }) {
  const DEFINE = either("canChangeRoleDefinitions", "canChangeOtherPolicyAttribute");
  const both = { caps: "canAddParticipant canRemoveParticipant", moves: "0>2 2>0" };
  const kicker = { caps: "canKick", clients: ["bob"] };

  row("role_limit");
  allow("up to the maximum", { ...adder, member: { max: 2 } }, s.enlist({ cat: 2 }));
  deny("role_limit", "past the maximum", { ...adder, member: { max: 1 } }, s.enlist({ cat: 2 }));
  deny("role_limit", "below the minimum", { ...remover, member: { min: 1 } }, s.unlist(1));
  allow(
    "the only holder is replaced",
    { ...both, member: { min: 1, max: 1 } },
    s.unlist(1),
    s.enlist({ cat: 2 }),
  );
  allow("short of the minimum, and growing", { ...adder, member: { min: 5 } }, s.enlist({ cat: 2 }));
  allow(
    "short of the minimum, and swapping",
    { ...both, member: { min: 5 } },
    s.unlist(1),
    s.enlist({ cat: 2 }),
  );
  allow("over the maximum, and shrinking", { ...remover, users: three, member: { max: 0 } }, s.unlist(1));
  deny("role_limit", "past the active maximum", { ...adder, member: { maxActive: 0 } }, s.addClient("bob"));
  deny("role_limit", "below the active minimum", { ...kicker, member: { minActive: 1 } }, s.removeClient(0));
  allow(
    "a user with a client left stays active",
    { ...kicker, clients: ["bob", "bob"], member: { minActive: 1 } },
    s.removeClient(0),
  );
  const stricter = s.replace("roles_list", {
    roles: [s.role(profile, 2, "a", { minActive: 2 }), s.role(profile, 3, "b")],
  });
  const definer = { ...kicker, caps: `canKick ${DEFINE}` };
  allow("a new limit, with the count unmoved", definer, stricter);
  deny("role_limit", "a new limit, with the count moving away", definer, stricter, s.removeClient(0));
  if (!current) return;

  const policy = (fields) => ({ base_room_policy: s.basePolicy(fields) });
  const restyle = (fields) => s.replace("base_room_policy", s.basePolicy(fields));
  const STYLE = "canChangeRoomMembershipStyle";
  const withBanned = { banned: {}, users: { ann: 3, eve: 1 } };
  const owner = { caps: "canAddOwnClient canRemoveOwnClient", clients: ["ann"] };

  row("room_limit");
  allow(
    "up to max_users, banned users aside",
    { ...adder, ...withBanned, ...policy({ max_users: 2 }) },
    s.enlist({ cat: 2 }),
  );
  deny("room_limit", "past max_users", { ...adder, ...policy({ max_users: 2 }) }, s.enlist({ cat: 2 }));
  allow(
    "over max_users, and swapping",
    { ...both, ...policy({ max_users: 1 }) },
    s.unlist(1),
    s.enlist({ cat: 2 }),
  );
  const renamed = s.replace("roles_list", {
    roles: [s.role(profile, 1, "pardoned"), s.role(profile, 3, "a")],
  });
  deny(
    "room_limit",
    "past max_users by renaming the banned role",
    { caps: DEFINE, ...withBanned, ...policy({ max_users: 1 }) },
    renamed,
  );
  allow("up to max_clients", { ...owner, ...policy({ max_clients: 2 }) }, s.addClient("ann"));
  deny("room_limit", "past max_clients", { ...owner, ...policy({ max_clients: 1 }) }, s.addClient("ann"));
  deny(
    "room_limit",
    "a second client without multi_device",
    { ...owner, ...policy({ multi_device: false }) },
    s.addClient("ann"),
  );
  allow(
    "replacing a client without multi_device",
    { ...owner, ...policy({ multi_device: false }) },
    s.addClient("ann"),
    s.removeClient(0),
  );
  allow("a new policy that the counts fit", { caps: STYLE }, restyle({ max_users: 2 }));
  deny(
    "room_limit",
    "the same policy again, over its limit",
    { caps: STYLE, ...policy({ max_users: 1 }) },
    restyle({ max_users: 1 }),
  );
  deny(
    "room_limit",
    "ending multi_device while it is in use",
    { caps: STYLE, clients: ["bob", "bob"] },
    restyle({ multi_device: false }),
  );

  row("fixed_membership");
  const fixed = policy({ fixed_membership: true });
  allow("a role change", { ...fixed, caps: "canChangeUserRole", moves: "2>3" }, s.reassign(1, 3));
  deny(
    "fixed_membership",
    "a join",
    { ...fixed, zero: { caps: "canOpenJoin", moves: "0>2" }, by: "cat" },
    s.enlist({ cat: 2 }),
  );
  const restyler = { ...remover, caps: `canRemoveParticipant ${STYLE}` };
  deny("fixed_membership", "a removal, while unfixing", { ...fixed, ...restyler }, restyle(), s.unlist(1));
  allow("a removal, while fixing", restyler, restyle({ fixed_membership: true }), s.unlist(1));
}

export function validityCases({ profile, current, row, allow, deny, either, onlyIf }) {
  const invalid = (...parts) => deny("invalid_state", ...parts);
  const definer = {
    caps: either("canChangeRoleDefinitions canChangePreauthorizedUserList", "canChangeOtherPolicyAttribute"),
  };
  const [a, b] = [s.role(profile, 2, "a"), s.role(profile, 3, "b")];
  const roles = (...list) => s.replace("roles_list", { roles: list });
  const avatar = (room_avatar, room_subject = "") =>
    s.replace("room_metadata", s.metadata(profile, { room_avatar, room_subject }));

  row("invalid_state");
  allow("dropping a role that nobody holds", { ...definer, guest: {} }, roles(a, b));
  invalid("dropping a role that a user holds", definer, roles(b));
  invalid("dropping a preauthorized role", { ...definer, guest: {}, entries: [[4]] }, roles(a, b));
  invalid("a repeated role index", definer, roles(a, b, a));
  invalid("a minimum above its maximum", definer, roles(s.role(profile, 2, "a", { min: 2, max: 1 }), b));
  invalid(
    "an active minimum above its maximum",
    definer,
    roles(s.role(profile, 2, "a", { minActive: 1, maxActive: 0 }), b),
  );
  invalid("an empty user", adder, s.enlist({ "": 2 }));
  onlyIf(
    current,
    "invalid_state",
    "preauthorizing an undefined role 0",
    definer,
    s.replace("preauth_list", s.preauth(profile, [0])),
  );
  onlyIf(
    !current,
    "invalid_state",
    `capability 4 (${either("canOpenJoin", "canAddSelf")}) on role 2`,
    definer,
    roles(s.role(profile, 2, "a", { caps: either("canOpenJoin", "canAddSelf") }), b),
  );
  allow("an avatar at HTTPS://", { caps: "canChangeRoomAvatar" }, avatar("HTTPS://a/1"));
  allow(
    "clearing the avatar",
    { caps: "canChangeRoomAvatar", room_metadata: avatar("https://a/1").update },
    avatar(""),
  );
  invalid("an avatar at another scheme", { caps: "canChangeRoomAvatar" }, avatar("data:,"));
  allow(
    "such an avatar, left alone",
    { caps: "canChangeRoomSubject", room_metadata: avatar("data:,").update },
    avatar("data:,", "Tea"),
  );
  if (!current) return;

  const restyler = { caps: "canChangeRoomMembershipStyle" };
  const restyle = (fields) => s.replace("base_room_policy", s.basePolicy(fields));
  const adds = { caps: "canAddParticipant" };
  invalid(
    "fixing membership while a role can add",
    { ...restyler, member: adds },
    restyle({ fixed_membership: true }),
  );
  allow(
    "fixing membership while roles 0 and banned can add",
    { ...restyler, zero: adds, banned: adds },
    restyle({ fixed_membership: true }),
  );
  allow(
    "a dependent room with one parent",
    restyler,
    restyle({ parent_dependant: true, parent_room: ["mimi://a/r/0"] }),
  );
  invalid(
    "a dependent room with an empty parent",
    restyler,
    restyle({ parent_dependant: true, parent_room: [""] }),
  );
  invalid(
    "a dependent room with two parents",
    restyler,
    restyle({ parent_dependant: true, parent_room: ["mimi://a/r/0", "mimi://a/r/2"] }),
  );
  invalid("an independent room with a parent", restyler, restyle({ parent_room: ["mimi://a/r/0"] }));
}
