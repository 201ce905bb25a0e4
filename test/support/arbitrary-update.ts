// Random updates. Each is a function from a reference room to an update file, so that it can aim at that
// room's users, roles and leaves, wherever a run of earlier updates has left them.
import fc from "fast-check";
import * as arbitrary from "./arbitrary-room.js";
import { chance, ROLE_INDEXES, USERS, weighted } from "./arbitrary-room.js";
import {
  clientsOf,
  holds,
  isAssignable,
  listedRole,
  matchingRoles,
  participantsOf,
  rolesOf,
  same,
} from "./reference-room.js";
import { COMPONENT_IDS, CURRENT, encode, proposalHex } from "./reference-wire.js";
import { drop, listUpdate, raw, replace } from "./small-room.js";

const pick = (items, roll) => items[roll % items.length];
const roll = fc.nat(839);

/** A choice among the `fitting` values, and now and then among `any`. */
const aimed = (percent, fitting, any) =>
  fc.tuple(chance(percent), roll).map(
    ([astray, at]) =>
      (room) =>
        (astray ? undefined : pick(fitting(room), at)) ?? pick(any, at),
  );

const listed = (room) => participantsOf(room).map(({ user }) => user);
const unlisted = (room) => USERS.filter((user) => listedRole(room, user) === undefined);
const capable = (room) =>
  listed(room).filter((user) => holds(room, listedRole(room, user), "canDestroyRoom"));
const listedUser = aimed(12, listed, USERS);
const newUser = aimed(8, unlisted, [...USERS, "", ""]);
const position = aimed(3, (room) => [...listed(room).keys()], [5, 6, 2 ** 32 - 1]);
const leaf = aimed(5, (room) => room.clients.map((client) => client.leaf), [0, 10, 2 ** 32 - 1]);
const role = aimed(4, (room) => [1, ...ROLE_INDEXES].filter((it) => isAssignable(room, it)), [0, 5, 1]);

const sender = (user, type) =>
  fc
    .record({ user, type, claims: arbitrary.claims, code: weighted([1, () => null], [1, role]) })
    .map(({ user, type, claims, code }) => (room) => ({
      user: user(room),
      type,
      claims,
      join_code_role: code(room),
    }));
const anySender = weighted(
  [4, sender(aimed(0, capable, USERS), fc.constant("member"))],
  [4, sender(listedUser, weighted([8, "member"], [1, "external"], [1, "joiner"]))],
  [1, sender(newUser, fc.constantFrom("external", "external", "joiner", "member"))],
);

/** An arbitrary of `(room, sender) => proposals`. */
const step = (fields, build) => fc.record(fields).map((drawn) => (room, by) => build(drawn, room, by));

const addition = step(
  { user: newUser, role, client: chance(50), own: chance(25) },
  ({ user, role, client, own }, room) => [
    listUpdate({ addedParticipants: [{ user: user(room), role_index: role(room) }] }),
    ...(client ? [{ type: "add", user: user(room), ...(own && { sender: { user: user(room) } }) }] : []),
  ],
);

const join = step(
  {
    joiner: sender(newUser, weighted([4, "joiner"], [1, "external"])),
    role,
    aims: chance(80),
    client: chance(70),
  },
  ({ joiner, role, aims, client }, room) => {
    const sender = joiner(room);
    const offered = aims ? (sender.join_code_role ?? matchingRoles(room, sender.claims)[0]) : undefined;
    return [
      {
        ...listUpdate({ addedParticipants: [{ user: sender.user, role_index: offered ?? role(room) }] }),
        sender,
      },
      ...(client ? [{ type: "add", user: sender.user, sender }] : []),
    ];
  },
);

const moveListed = step(
  {
    position,
    role,
    own: chance(20),
    aims: chance(50),
    removes: chance(35),
    evicts: chance(55),
    helper: weighted([3, null], [1, anySender]),
  },
  ({ position, role, own, aims, removes, evicts, helper }, room, by) => {
    const ownIndex = own ? listed(room).findIndex((user) => same(user, by.user)) : -1;
    const index = ownIndex < 0 ? position(room) : ownIndex;
    const to = (own && aims && matchingRoles(room, by.claims).find(Boolean)) || role(room);
    const clients = evicts ? clientsOf(room, listed(room)[index] ?? "") : [];
    return [
      listUpdate(
        removes
          ? { removedIndices: [index] }
          : { changedRoleParticipants: [{ user_index: index, role_index: to }] },
      ),
      ...clients.map(({ leaf }) => ({ type: "remove", leaf, ...(helper && { sender: helper(room) }) })),
    ];
  },
);

const severalMoves = step(
  {
    changed: fc.array(fc.tuple(position, role), { maxLength: 2 }),
    removed: fc.array(position, { maxLength: 2 }),
    added: fc.array(fc.tuple(newUser, role), { maxLength: 2 }),
  },
  ({ changed, removed, added }, room) => [
    listUpdate({
      changedRoleParticipants: changed.map(([at, to]) => ({ user_index: at(room), role_index: to(room) })),
      removedIndices: removed.map((at) => at(room)),
      addedParticipants: added.map(([user, to]) => ({ user: user(room), role_index: to(room) })),
    }),
  ],
);

const metadata = (profile) =>
  step(
    {
      fresh: fc.record(arbitrary.metadataFields(profile)),
      fields: fc.subarray(Object.keys(arbitrary.metadataFields(profile)), { maxLength: 3 }),
    },
    ({ fresh, fields }, room) => [
      replace("room_metadata", {
        ...(room.components.room_metadata ?? fresh),
        ...Object.fromEntries(fields.map((field) => [field, fresh[field]])),
      }),
    ],
  );

const roles = (profile) =>
  step(
    {
      fresh: arbitrary.roles(profile),
      kept: fc.subarray(ROLE_INDEXES),
      mends: chance(85),
      repeats: chance(8),
    },
    ({ fresh, kept, mends, repeats }, room) => {
      const added = fresh.filter((it) => repeats || !kept.includes(it.role_index));
      const roles = [
        ...added.map((it) => (mends ? arbitrary.mendedRole(room, it) : it)),
        ...rolesOf(room).filter((it) => kept.includes(it.role_index)),
      ];
      return [replace("roles_list", { roles })];
    },
  );

const parents = weighted(
  [5, [false, []]],
  [1, fc.tuple(fc.boolean(), fc.array(fc.constantFrom("p", ""), { maxLength: 2 }))],
);

/** A proposal that does not decode, or is for no component of the profile. */
const stray = (profile) =>
  step({ at: roll }, ({ at }) => {
    const ids = Object.values(COMPONENT_IDS[profile]);
    const update = (id, hex) =>
      encode[profile].AppDataUpdate({ component_id: id, op: "update", update: { hex } });
    const empty = proposalHex(profile, listUpdate());
    const unknown = ["700002", update(0x7001, "ff"), update(ids[0] ^ 0x8000, "000000")];
    return [
      raw(pick(["", `${empty}00`, empty.slice(0, -2), ...unknown, ...ids.map((id) => update(id, "01"))], at)),
    ];
  });

const anyStep = (profile) =>
  weighted(
    [10, addition],
    [10, join],
    [26, moveListed],
    [5, severalMoves],
    [
      14,
      step({ user: listedUser, own: chance(40) }, ({ user, own }, room, by) => [
        { type: "add", user: own ? by.user : user(room) },
      ]),
    ],
    [9, step({ leaf }, ({ leaf }, room) => [{ type: "remove", leaf: leaf(room) }])],
    [8, metadata(profile)],
    [7, roles(profile)],
    [
      4,
      step({ preauthorized_entries: arbitrary.preauthorizations(profile) }, (list) => [
        replace("preauth_list", list),
      ]),
    ],
    [
      profile === CURRENT ? 6 : 0,
      step({ policy: arbitrary.basePolicy(parents) }, ({ policy }) => [replace("base_room_policy", policy)]),
    ],
    [
      4,
      step(
        {
          component: fc.constantFrom("preauth_list", "preauth_list", ...Object.keys(COMPONENT_IDS[profile])),
        },
        ({ component }) => [drop(component)],
      ),
    ],
    [
      5,
      step({ type: fc.constantFrom("update", "psk", "reinit", "group_context_extensions") }, (bare) => [
        bare,
      ]),
    ],
    [2, stray(profile)],
  );

export function update(profile) {
  const sent = fc.record({ step: anyStep(profile), own: weighted([3, null], [1, anySender]) });
  const steps = weighted(
    [3, fc.tuple(sent)],
    [3, fc.tuple(sent, sent)],
    [1, fc.array(sent, { maxLength: 5 })],
  );
  return fc.tuple(anySender, steps, fc.boolean()).map(([usual, steps, reverses]) => (room) => {
    const proposals = steps.flatMap(({ step, own }) =>
      step(room, (own ?? usual)(room)).map((proposal) => ({
        ...(own && { sender: own(room) }),
        ...proposal,
      })),
    );
    return { sender: usual(room), proposals: reverses ? proposals.reverse() : proposals };
  });
}

/** A room, and `count` updates to aim at it. */
export const scenario = (profile, count) =>
  fc.noBias(
    fc.tuple(arbitrary.room(profile), fc.array(update(profile), { minLength: count, maxLength: count })),
  );
