// The codec cases. A valid one's bytes come from the reference encoder, and an invalid one's are written out.
import { CAPABILITIES, CURRENT, encode, PROFILES, sized } from "../../support/reference-wire.js";
import * as s from "../../support/small-room.js";

const MAX = 2 ** 32 - 1;

/** One value of each struct, with no two fields alike, so that a wrong order shows. */
function samples(profile) {
  const role = {
    ...s.role(profile, 7, "host", {
      caps: "canKick canSendMessage",
      moves: "0>2 3>0",
      min: 1,
      max: 9,
      minActive: 2,
      maxActive: 8,
    }),
    role_description: "runs it",
  };
  const claim = s.claim("hr");
  const pair = { user: "mimi://a/u/ann", role_index: 3 };
  const change = { user_index: 1, role_index: MAX };
  const description = { media_type: "text/plain", language_tag: "en", description_content: "Tea" };
  const entry = { component_id: 0x22, data: { hex: "00" } };
  return {
    RoomMetaData: s.metadata(profile, {
      room_name: "Thé 🙂",
      ...(profile === CURRENT && { room_descriptions: [description] }),
      ...{ room_avatar: "https://a/1", room_subject: "Leaves", room_mood: "calm" },
    }),
    ...(profile === CURRENT && {
      RichDescription: description,
      SingleSourceRoleChangeTargets: { from_role_index: 1, target_role_indexes: [0, 2] },
      BaseRoomPolicy: s.basePolicy({
        parent_dependant: true,
        parent_room: ["mimi://a/r/0"],
        multi_device: false,
        max_clients: 9,
        max_users: 4,
        persistent_room: true,
        policy_component_ids: [0x25, 0xffff],
      }),
    }),
    Role: role,
    RoleData: { roles: [role, s.role(profile, 0, "")] },
    UserRolePair: pair,
    UserindexRolePair: change,
    ParticipantListData: { participants: [pair, { user: "mimi://b/u/bob", role_index: 2 }] },
    ParticipantListUpdate: {
      changedRoleParticipants: [change],
      removedIndices: [4, 0],
      addedParticipants: [pair],
    },
    ClaimId: claim.claim_id,
    Claim: claim,
    PreAuthData: { preauthorized_entries: [{ claimset: [claim, s.claim("it")], target_role: role }] },
    PreAuthPerRoleList: {
      target_role_index: 2,
      preauth_domain: "a.example",
      preauth_workgroup: "w",
      preauth_group: "g",
      preauth_user: "u",
    },
    ComponentData: entry,
    AppDataDictionary: { component_data: [entry, { component_id: 0x8025, data: "" }] },
    AppDataUpdate: { component_id: 0x22, op: "update", update: { hex: "000000" } },
  };
}

function structCases(profile, valid, invalid) {
  for (const [type, value] of Object.entries(samples(profile))) {
    const hex = encode[profile][type](value);
    valid(`${type}/every field`, type, value);
    invalid(`${type}/the last byte is missing`, type, hex.slice(0, -2));
    invalid(`${type}/a trailing byte`, type, `${hex}00`);
  }
  const names = Object.keys(CAPABILITIES[profile]);
  valid("capabilities/every name", "Role", s.role(profile, 2, "", { caps: names.join(" ") }));
  valid(
    "capabilities/unknown values, order and repeats are kept",
    "Role",
    s.role(profile, 2, "", { caps: "65535 canKick 61440 canKick canAddParticipant" }),
  );
}

function wireCases(profile, valid, invalid) {
  const user = (text) => ({ user: text, role_index: 2 });
  const pair = (prefix, length) => `${prefix}${"61".repeat(length)}00000002`;
  valid("length/0", "ParticipantListData", { participants: [] });
  valid("length/63, in one byte", "UserRolePair", user("a".repeat(63)));
  valid("length/64, in two bytes", "UserRolePair", user("a".repeat(64)));
  if (profile === CURRENT) valid("length/16384, in four bytes", "UserRolePair", user("a".repeat(16384)));
  invalid("length/0 in two bytes", "ParticipantListData", "4000");
  invalid("length/63 in two bytes", "UserRolePair", pair("403f", 63));
  invalid("length/64 in four bytes", "UserRolePair", pair("80000040", 64));
  invalid("length/the prefix 11", "UserRolePair", pair("c000000000000001", 1));
  invalid("length/more than is there", "ParticipantListData", "bfffffff00");
  invalid("length/cut short", "ParticipantListData", "40");
  invalid("length/no bytes at all", "ParticipantListData", "");

  invalid("vector/ends inside a number", "ParticipantListUpdate", "030000000000");
  invalid("vector/ends inside a struct", "ParticipantListData", "05016100000002");

  const moves = profile === CURRENT ? "00" : "";
  const role = (maximum) => `0000000200000000000000${maximum}0000000000${moves}`;
  valid("optional/zero is not absent", "Role", s.role(profile, 2, "", { max: 0 }), role("0100000000"));
  invalid("optional/a presence byte of 2", "Role", role("0200000000"));

  const named = (hex) => `00${sized(hex)}${moves}000000`;
  const withName = (room_name) => s.metadata(profile, { room_uri: "", room_name });
  valid("UTF8String/a byte-order mark is kept", "RoomMetaData", withName("\ufeffa"), named("efbbbf61"));
  valid("UTF8String/it is not normalized", "RoomMetaData", withName("e\u0301"));
  valid("UTF8String/a control character is shown as hex", "RoomMetaData", withName({ hex: "1b" }));
  const badText = {
    NUL: "6100",
    "a stray continuation": "80",
    "an overlong form": "c0af",
    "a surrogate": "eda080",
    "past U+10FFFF": "f4908080",
    "a character cut short": "e282",
  };
  for (const [name, hex] of Object.entries(badText))
    invalid(`UTF8String/${name}`, "RoomMetaData", named(hex));

  valid(
    "Uri/it is not parsed",
    "RoomMetaData",
    s.metadata(profile, { room_uri: "not a uri", room_avatar: { hex: "ff00" } }),
  );
  valid("opaque/tab, LF and CR are text", "UserRolePair", user("a\t\n\r"));
  valid("opaque/bytes that are not UTF-8", "UserRolePair", user({ hex: "c328" }));
  valid("opaque/a list that is no valid room still decodes", "ParticipantListData", {
    participants: [user(""), user("")],
  });

  const dictionary = (...ids) => ({
    component_data: ids.map((component_id) => ({ component_id, data: { hex: "ff" } })),
  });
  valid(
    "dictionary/unknown components and undecodable data are kept",
    "AppDataDictionary",
    dictionary(0, 0x25, 0x8025, 0xffff),
  );
  invalid("dictionary/out of order", "AppDataDictionary", "06010000000100");
  invalid("dictionary/a repeated component", "AppDataDictionary", "06002200002200");

  valid("operation/remove", "AppDataUpdate", { component_id: 0x26, op: "remove" }, "002602");
  valid("operation/an undecodable update is kept", "AppDataUpdate", {
    component_id: 0x25,
    op: "update",
    update: { hex: "ff" },
  });
  invalid("operation/invalid(0)", "AppDataUpdate", "002600");
  invalid("operation/outside the enum", "AppDataUpdate", "002603");
  invalid("operation/remove with a body", "AppDataUpdate", "00260200");
  if (profile !== CURRENT) return;

  const flags = { fixed_membership: true, pseudonyms_allowed: true, multi_device: false };
  valid("bool/0 and 1", "BaseRoomPolicy", s.basePolicy(flags), "01000000000001000000");
  invalid("bool/2", "BaseRoomPolicy", "02000000000001000000");
  valid(
    "Uri/a vector of them has a length for each",
    "BaseRoomPolicy",
    s.basePolicy({ parent_room: ["a", ""] }),
    "00000301610001000000000000",
  );
}

export function codecVectors() {
  const vectors = [];
  for (const profile of PROFILES) {
    const add = (name, type, rest) =>
      vectors.push({ kind: "codec", name: `${profile}/${name}`, profile, type, ...rest });
    const valid = (name, type, value, hex = encode[profile][type](value)) =>
      add(name, type, { hex, valid: true, value });
    const invalid = (name, type, hex) => add(name, type, { hex, valid: false });
    structCases(profile, valid, invalid);
    wireCases(profile, valid, invalid);
  }
  return vectors;
}
