// `analyze` ÷ `loadRoom`, for 64 roles and 100,000 participants. The roles form a ladder in which each may make
// every move below its own rung, some 85,000 moves in all. One participant in a hundred is above the lowest rung,
// eight rungs are empty, and four faults are planted, so that witnesses are searched for, built and replayed. Each
// analysis gets a room that was just loaded, since a room keeps indexes that it builds on demand; that load is
// timed with it, and 1 is taken off the ratio. The ratio is the worse of the two profiles'. Only 1,000
// participants have a client, which keeps the load cheap.
import { analyze, loadRoom, roomFromJson } from "../../../dist/index.js";
import { compare } from "../compare.js";

export const target = { atMost: 10 };

const ROLES = 64;
const PARTICIPANTS = 100_000;
const TOP = ROLES - 1;
const EVERYONE = [
  "canSendMessage",
  "canReceiveMessage",
  "canRemoveSelf",
  "canAddParticipant",
  "canRemoveParticipant",
  "canChangeUserRole",
];
const BY_RUNG = ["canKick", "canUnBan", "canSendMLSReinitProposal", "canDestroyRoom"];

const upTo = (last) => [...Array(last + 1).keys()];

function role(index, isEarly) {
  const policy = isEarly ? "canChangeOtherPolicyAttribute" : "canChangeRoleDefinitions";
  const capabilities = index < 2 ? [] : [...EVERYONE, ...BY_RUNG.slice(0, Math.floor(index / 13))];
  const moves =
    index < 2 ? [] : upTo(index).map((from) => ({ from_role_index: from, target_role_indexes: upTo(index) }));
  // The faults: a banned role that can change its role, a rung that can rewrite the roles, one that can promote
  // to the top, and a top with no minimum.
  if (index === 1) capabilities.push(...(isEarly ? EVERYONE : ["canChangeOwnRole"]));
  if (index === TOP || index === 30) capabilities.push(policy);
  if (index === 20) moves[2].target_role_indexes.push(TOP);
  return {
    role_index: index,
    role_name: index === 1 ? "banned" : `rung_${index}`,
    role_description: "",
    role_capabilities: capabilities,
    minimum_participants_constraint: index === 2 ? 1 : 0,
    maximum_participants_constraint: null,
    minimum_active_participants_constraint: 0,
    maximum_active_participants_constraint: null,
    ...(!isEarly && { authorized_role_changes: moves }),
  };
}

async function measureIn(profile) {
  const roles = upTo(TOP).map((index) => role(index, profile !== "room-policy"));
  const held = upTo(TOP - 1).filter((index) => index > 0 && index % 8 !== 4);
  const participants = upTo(PARTICIPANTS - 1).map((at) => ({
    user: `mimi://a.example/u/user-${at}`,
    role_index: at === PARTICIPANTS - 1 ? TOP : at % 100 === 0 ? held[(at / 100) % held.length] : 2,
  }));
  const claimset = [{ claim_id: { credential_type: 2, id: "org" }, claim_value: "a.example" }];
  const components = {
    roles_list: { roles },
    participant_list: { participants },
    preauth_list: { preauthorized_entries: [{ claimset, target_role: roles[2] }] },
  };
  const dictionary = roomFromJson({ profile, components }).dictionary();
  const clients = participants
    .filter(({ role_index }) => role_index !== 1)
    .slice(0, 1000)
    .map(({ user }, leaf) => ({ leaf, user }));
  const load = () => loadRoom(dictionary, { clients });

  const { findings, complete } = analyze(load());
  const codes = [...new Set(findings.map(({ code }) => code))];
  if (!complete || !["ban_evasion", "lock_out"].every((code) => codes.includes(code)))
    throw new Error(`the analysis in ${profile} missed a planted fault`);
  const { ratio, microseconds } = await compare(
    { label: "load and analyze", run: () => analyze(load()) },
    { label: "load", run: load },
    { rounds: 5, iterations: 2 },
  );
  return { profile, ratio: ratio - 1, findings: findings.length, codes, microseconds };
}

export async function measure() {
  const profiles = [await measureIn("room-policy"), await measureIn("app-components-00")];
  return { ratio: Math.max(...profiles.map(({ ratio }) => ratio)), profiles };
}
