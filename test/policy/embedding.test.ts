import { describe, expect, test } from "vitest";
import {
  authorize,
  defineComponent,
  InputError,
  loadRoom,
  propose,
  roomFromJson,
  roomToJson,
  tls,
  updateFromJson,
} from "../../src/index.js";
import { judge, summary, toHex } from "../support/reference-compare.js";
import { CURRENT, EARLY, PROFILES } from "../support/reference-wire.js";
import * as s from "../support/small-room.js";

const PIN = 0xf001;
const pins = defineComponent({
  id: 0x9000,
  name: "pins",
  data: tls.vector(tls.opaque),
  update: tls.struct("Pin", { message: tls.opaque }),
  apply: (current = [], updates) => [...current, ...updates.map(({ message }) => message)],
  check: (updates) =>
    updates.flatMap(({ message }, position) =>
      message.length ? [] : [{ position, reason: "malformed", problem: "an empty pin" }],
    ),
  requires: ({ update }) => [update ? PIN : "canKick"],
  validate: (data, room) => (data.length > room.participantCount ? ["more pins than participants"] : []),
  dependsOn: ["participant_list"],
});
const pin = (message) => s.replace("pins", { message });

const fileOf = (profile, rest = {}) =>
  s.smallRoom(profile, {
    roles: [
      s.role(profile, 2, "member"),
      s.role(profile, 3, "admin", {
        caps: `${PIN} canAddParticipant canRemoveParticipant canChangeRoomAvatar`,
        moves: "0>2 2>0",
      }),
    ],
    users: { ann: 3, bob: 2 },
    ...rest,
  });
const denial = (room, ...proposals) => judge(room, s.commit("ann", ...proposals)).violations;

describe.each(PROFILES)("a registered component in %s", (profile) => {
  const roomWith = (changes = {}) => roomFromJson(fileOf(profile), { components: [{ ...pins, ...changes }] });

  test("takes all of a commit's updates, and stays known to later rooms", () => {
    const { room } = judge(roomWith(), s.commit("ann", pin("a"), pin("b")));
    expect(room.component(pins).map(toHex)).toEqual(["61", "62"]);
    expect(toHex(room.dictionary())).toMatch(/9000050401610162$/);
    expect(roomToJson(room).components.pins).toEqual(["a", "b"]);
    expect(denial(room, pin("c"))).toMatchObject([{ reason: "invalid_state", component: "pins" }]);
  });

  test("is updated by the builder from a value, or from JSON", () => {
    const building = (...parts) =>
      propose(roomWith(), "ann")
        .updateComponent(...parts)
        .build().proposals;
    const { bytes } = updateFromJson(s.commit("ann", pin("a")), roomWith()).proposals[0];
    expect(building(pins, { message: Uint8Array.of(0x61) })).toMatchObject([{ bytes }]);
    expect(building("pins", { message: { hex: "61" } })).toMatchObject([{ bytes }]);
  });

  test("is judged at each stage", () => {
    const room = judge(roomWith(), s.commit("ann", pin("a"), pin("b"))).room;
    expect(denial(room, pin("c"), pin(""))).toMatchObject([
      { reason: "malformed", proposal: 1, component: "pins" },
    ]);
    expect(denial(roomWith(), s.drop("pins"))).toMatchObject([{ reason: "no_such_component" }]);
    expect(denial(room, s.sentBy("bob", pin("c")))).toMatchObject([
      { reason: "missing_capability", capability: PIN },
    ]);
    expect(denial(room, s.drop("pins"))).toMatchObject([{ capability: "canKick" }]);
    expect(denial(room, s.unlist(1))).toMatchObject([{ reason: "invalid_state", component: "pins" }]);
  });

  test("is validated when any one of its dependencies changes", () => {
    const start = roomWith({ dependsOn: ["room_metadata", "participant_list"] });
    const { room } = judge(start, s.commit("ann", pin("a"), pin("b")));
    expect(denial(room, s.unlist(1))).toMatchObject([{ reason: "invalid_state", component: "pins" }]);
  });

  test("is kept, but cannot be changed, by a verifier that does not know it", () => {
    const { room } = judge(roomWith(), s.commit("ann", pin("a")));
    const unaware = loadRoom(room.dictionary());
    expect(unaware.dictionary()).toEqual(room.dictionary());
    expect(roomFromJson(roomToJson(unaware)).dictionary()).toEqual(room.dictionary());
    expect(summary(authorize(unaware, updateFromJson(s.commit("ann", pin("b")), room)))).toEqual({
      reasons: ["unknown_component"],
    });
  });

  test.each([
    ["check", "malformed"],
    ["requires", "missing_capability"],
    ["apply", "invalid_state"],
    ["validate", "invalid_state"],
  ])("denies the update if its `%s` throws, and says so", (callback, reason) => {
    const room = roomWith({
      [callback]: () => {
        throw new RangeError("boom");
      },
    });
    expect(denial(room, pin("a"))).toStrictEqual([
      {
        reason,
        component: "pins",
        message: `The update cannot be judged: \`${callback}\` of the component pins failed (boom).`,
      },
    ]);
    expect(judge(room, s.commit("ann", s.enlist({ cat: 2 }))).allowed).toBe(true);
  });

  test.each([
    [undefined],
    [[undefined]],
    [[null]],
    [[{}]],
    [[{ anyOf: [] }]],
    [["canKikc"]],
    [Promise.resolve([])],
    [true],
    [""],
  ])("fails closed if `requires` gives %j", (result) =>
    expect(denial(roomWith({ requires: () => result }), pin("a"))).toMatchObject([
      { reason: "missing_capability" },
    ]),
  );

  test("denies a value from `apply` that has no wire form", () => {
    expect(denial(roomWith({ apply: () => [7] }), pin("a"))).toMatchObject([
      { reason: "invalid_state", component: "pins" },
    ]);
  });

  test.each([
    [
      "the participant list's ID",
      { id: profile === CURRENT ? 0x22 : 0x8022 },
      'clashes with "participant_list"',
    ],
    ["a standard name", { name: "roles_list" }, 'clashes with "roles_list"'],
    [
      "the other profile's roles_list ID",
      { id: profile === CURRENT ? 0x8025 : 0x25 },
      "clashes with the roles_list of",
    ],
    ["an ID too large", { id: 0x10000 }, "components[0].id"],
    ["no name", { name: undefined }, "components[0].name"],
    ["no codec", { data: undefined }, "must be codecs"],
    ["an `update` that is no codec", { update: {} }, "must be codecs"],
    ["no `requires`", { requires: undefined }, "who may change it"],
    ["`update` without `apply`", { apply: undefined }, "go together"],
    ["a misspelled dependency", { dependsOn: ["participants_list"] }, 'did you mean "participant_list"?'],
  ])("is refused with %s", (_, changes, words) => {
    const load = () =>
      loadRoom(roomFromJson(fileOf(profile)).dictionary(), { components: [{ ...pins, ...changes }] });
    expect(load).toThrow(InputError);
    expect(load).toThrow(words);
  });

  test("may not share an ID with another, but may depend on the other profile's components", () => {
    expect(() => roomFromJson(fileOf(profile), { components: [pins, { ...pins, name: "more" }] })).toThrow(
      '"more" (0x9000) clashes with "pins" (0x9000)',
    );
    expect(roomWith({ dependsOn: ["base_room_policy"] }).profile).toBe(profile);
  });
});

describe("componentIds", () => {
  test.each([
    [{ participant_list: 0xf002, roles_list: 0xf001 }],
    [{ participant_list: 0x22, roles_list: 0x25 }],
    [{ participant_list: 0x21, roles_list: 0x22 }],
  ])("%j replace the older profile's IDs in the dictionary and in proposals", (componentIds) => {
    const start = roomFromJson(fileOf(EARLY), { componentIds });
    const { room } = judge(start, s.commit("ann", s.enlist({ cat: 2 })));
    const [list, roles] = Object.values(componentIds).map((id) => id.toString(16).padStart(4, "0"));
    expect(toHex(room.dictionary())).toMatch(new RegExp(`^(?=.*${list}191803616e6e)(?=.*${roles})`));
    const loaded = loadRoom(room.dictionary(), { componentIds });
    expect([loaded.profile, loaded.roleOf("cat")]).toEqual([EARLY, 2]);
    expect(denial(room, s.raw("80220103000000"))).toMatchObject([{ reason: "unknown_component" }]);
  });

  test("leave a room-policy room alone", () => {
    const room = roomFromJson(fileOf(CURRENT), { componentIds: { roles_list: 0xf001 } });
    expect(room.dictionary()).toEqual(roomFromJson(fileOf(CURRENT)).dictionary());
  });

  test.each([
    [{ role_list: 1 }, 'did you mean "roles_list"?'],
    [{ roles_list: -1 }, "componentIds.roles_list: expected a whole number"],
    [{ roles_list: 0x8022 }, 'clashes with "participant_list"'],
    [{ preauth_list: 0x25 }, "clashes with the roles_list of room-policy"],
  ])("%j are refused", (componentIds, words) => {
    expect(() => loadRoom(roomFromJson(fileOf(EARLY)).dictionary(), { componentIds })).toThrow(words);
  });
});

describe("a caller that reuses its buffers", () => {
  const binary = () => Buffer.from([0xff, 1, 2]);

  test("changes no room that it loaded, nor one whose bytes it was given", () => {
    const original = roomFromJson(fileOf(CURRENT, { room_metadata: s.metadata(CURRENT) })).dictionary();
    const pool = Buffer.concat([Buffer.alloc(5), original, Buffer.alloc(5)]);
    const clients = [{ leaf: 0, user: binary() }];
    const room = loadRoom(pool.subarray(5, -5), { clients });
    for (const bytes of [pool, clients[0].user, room.dictionary()]) bytes.fill(0);
    clients[0].leaf = 9;
    expect(toHex(room.dictionary())).toBe(toHex(original));
    expect(roomToJson(room)).toMatchObject({
      components: { room_metadata: s.metadata(CURRENT) },
      clients: [{ leaf: 0, user: { hex: "ff0102" } }],
    });
  });

  test("changes no update that it is building", () => {
    const room = roomFromJson(fileOf(CURRENT));
    const [builder, user] = [propose(room, "ann"), Buffer.alloc(3)];
    for (const name of ["cat", "dan"]) builder.add(user.fill(name), "member").addClient(user);
    const next = authorize(room, builder.build()).room;
    expect(next.clients().map((client) => client.user)).toEqual(["cat", "dan"]);
  });

  test("changes no verdict", () => {
    const start = roomFromJson(fileOf(CURRENT), { components: [pins] });
    const file = s.commit(
      "ann",
      s.listUpdate({ addedParticipants: [{ user: { hex: "ff0102" }, role_index: 2 }] }),
      s.replace("room_metadata", s.metadata(CURRENT, { room_avatar: "https://a.example" })),
      pin("a"),
    );
    const [kept, reused] = [false, true].map((reuses) => {
      const proposals = updateFromJson(file, start).proposals.map((it) => ({
        ...it,
        bytes: Buffer.from(it.bytes),
      }));
      const [sender, client] = [Buffer.from("ann"), binary()];
      const verdict = authorize(start, s.commit({ user: sender }, ...proposals, s.addClient(client)));
      if (reuses) for (const bytes of [sender, client, ...proposals.map((it) => it.bytes)]) bytes.fill(0);
      return [summary(verdict), roomToJson(verdict.room), verdict.changes];
    });
    expect(reused).toEqual(kept);
  });
});
