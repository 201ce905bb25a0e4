// A deliberately naive evaluator, written from the rules alone: plain arrays, recounted for every question.
// It leaves out limits, registered components and the ten further components of `room-policy`.
import { refusals } from "./reference-permissions.js";
import {
  clientsOf,
  componentName,
  decoded,
  hasRepeat,
  isAssignable,
  isBanned,
  isValid,
  listedRole,
  participantsOf,
  roleAt,
  rolesOf,
} from "./reference-room.js";
import { DATA_TYPES, hexOf, proposalHex, UPDATE_TYPES } from "./reference-wire.js";

/** What a proposal does. `list`, `unlist` and `change` act on participants, `add` and `remove` on clients. */
function actionsOf(room, proposal) {
  const { type, user, leaf } = proposal;
  if (type === "remove") return [{ kind: type, leaf, ...room.clients.find((it) => it.leaf === leaf) }];
  if (type !== "app_data_update") return [{ kind: type, user }];
  const body = decoded(room.profile, "AppDataUpdate", proposalHex(room.profile, proposal));
  if (!body) return [{ kind: "malformed" }];
  const kind = componentName(room.profile, body.component_id);
  if (!kind) return [{ kind: "unknown_component" }];
  if (body.op === "remove") return [{ kind, removal: true }];
  const value = decoded(room.profile, UPDATE_TYPES[kind], hexOf(body.update));
  if (!value) return [{ kind: "malformed" }];
  if (kind !== "participant_list") return [{ kind, value }];
  const at = (index) => ({
    user: participantsOf(room)[index]?.user,
    from: participantsOf(room)[index]?.role_index,
  });
  return [
    { kind },
    ...value.changedRoleParticipants.map((it) => ({
      kind: "change",
      ...at(it.user_index),
      to: it.role_index,
    })),
    ...value.removedIndices.map((index) => ({ kind: "unlist", ...at(index) })),
    ...value.addedParticipants.map((it) => ({ kind: "list", user: it.user, to: it.role_index })),
  ];
}

const reasonsWhere = (conditions) => Object.keys(conditions).filter((reason) => conditions[reason]);

function formFaults(room, of) {
  const any = (...kinds) => of(...kinds).length > 0;
  // An index that names nobody is an `invalid_index`, and takes part in no other fault.
  const found = (...kinds) => of(...kinds).filter(({ user }) => user !== undefined);
  const removals = of(...Object.keys(DATA_TYPES)).filter(({ removal }) => removal);
  return reasonsWhere({
    malformed: any("malformed"),
    unknown_component: any("unknown_component"),
    no_such_component: removals.some(({ kind }) => !room.components[kind]),
    component_required: removals.some(({ kind }) =>
      ["participant_list", "roles_list", "room_metadata"].includes(kind),
    ),
    conflicting_proposals:
      removals.some(({ kind }) => of(kind).length > 1) ||
      of("room_metadata").length > 1 ||
      hasRepeat(found("list", "unlist", "change").map(({ user }) => hexOf(user))) ||
      hasRepeat(found("remove").map(({ leaf }) => leaf)) ||
      (of("roles_list").some(({ value }) => value) && found("list", "unlist", "change").length > 0) ||
      (any("preauth_list") && found("list", "change").length > 0),
    invalid_index: of("unlist", "change", "remove").some(({ user }) => user === undefined),
    already_participant: of("list").some(({ user }) => listedRole(room, user) !== undefined),
    invalid_role: found("list", "change").some(({ to }) => !isAssignable(room, to)),
  });
}

function endState(room, of) {
  const components = { ...room.components };
  for (const { kind, value } of of("room_metadata", "roles_list", "preauth_list", "base_room_policy")) {
    if (value) components[kind] = value;
    else delete components[kind];
  }
  const done = (kind, user) => of(kind).find((it) => hexOf(it.user) === hexOf(user));
  const participants = participantsOf(room)
    .filter(({ user }) => !done("unlist", user))
    .map(({ user, role_index }) => ({ user, role_index: done("change", user)?.to ?? role_index }))
    .concat(of("list").map(({ user, to }) => ({ user, role_index: to })));
  const clients = room.clients.filter(({ leaf }) => !of("remove").some((it) => it.leaf === leaf));
  for (const { user } of of("add")) {
    let leaf = 0;
    while (clients.some((client) => client.leaf === leaf)) leaf++;
    clients.push({ leaf, user });
  }
  clients.sort((a, b) => a.leaf - b.leaf);
  return { ...room, components: { ...components, participant_list: { participants } }, clients };
}

function resultFaults(room, end, of) {
  const breaks = (count, minimum, maximum, whicheverWay = false) =>
    (count(end) < minimum && count(end) < count(room)) ||
    (count(end) > (maximum ?? Infinity) && (whicheverWay || count(end) > count(room)));
  const breaksRoleLimit = (role) => {
    const holders = (state) => participantsOf(state).filter((it) => it.role_index === role.role_index);
    const active = (state) => holders(state).filter(({ user }) => clientsOf(state, user).length > 0);
    return Object.entries({ participants: holders, active_participants: active }).some(([name, members]) =>
      breaks(
        (state) => members(state).length,
        role[`minimum_${name}_constraint`],
        role[`maximum_${name}_constraint`],
      ),
    );
  };
  const base = end.components.base_room_policy;
  const exceeds = (maximum, members) =>
    breaks((state) => members(state).length, 0, maximum, of("base_room_policy").length > 0);
  const expelled = [...of("unlist"), ...of("change").filter(({ to }) => isBanned(room, to))];
  const [oldAvatar, avatar] = [room, end].map((it) => hexOf(it.components.room_metadata?.room_avatar ?? ""));
  const isHttps = /^https:\/\//i.test(Buffer.from(avatar, "hex").toString("latin1"));
  return reasonsWhere({
    clients_remain: expelled.some(({ user }) => clientsOf(end, user).length > 0),
    not_a_participant: of("add").some(
      ({ user }) => listedRole(end, user) === undefined || isBanned(end, listedRole(end, user)),
    ),
    role_limit: rolesOf(end).some(({ role_index }) => breaksRoleLimit(roleAt(end, role_index))),
    room_limit:
      base &&
      (exceeds(base.max_users, (it) => participantsOf(it).filter((p) => !isBanned(it, p.role_index))) ||
        exceeds(base.max_clients, (it) => it.clients) ||
        (!base.multi_device && end.clients.some(({ user }) => exceeds(1, (it) => clientsOf(it, user))))),
    fixed_membership: room.components.base_room_policy?.fixed_membership && of("list", "unlist").length > 0,
    invalid_state: !isValid(end) || (avatar !== oldAvatar && avatar !== "" && !isHttps),
  });
}

/** Judges an update file: `{ allowed: true, room }`, or `{ allowed: false, reasons }` with each once, sorted. */
export function referenceVerdict(room, update) {
  const proposals = update.proposals.map((proposal) => {
    const sender = proposal.sender ?? update.sender;
    return { sender, actions: actionsOf(room, proposal).map((action) => ({ ...action, sender })) };
  });
  const all = proposals.flatMap(({ actions }) => actions);
  const of = (...kinds) => all.filter(({ kind }) => kinds.includes(kind));
  const denied = (reasons) => reasons.length > 0 && { allowed: false, reasons: [...new Set(reasons)].sort() };
  const illFormed = denied(formFaults(room, of));
  if (illFormed) return illFormed;
  const end = endState(room, of);
  return (
    denied(proposals.flatMap(({ sender, actions }) => refusals(room, end, sender, actions, all))) ||
    denied(resultFaults(room, end, of)) || { allowed: true, room: end }
  );
}
