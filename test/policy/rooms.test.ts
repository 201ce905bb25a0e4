import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  authorize,
  can,
  createRoom,
  loadRoom,
  propose,
  roomFromJson,
  roomToJson,
  updateFromJson,
} from "../../src/index.js";
import { unbannedCount } from "../../src/policy/evaluate/count-limits.js";
import { userFromJson } from "../../src/policy/user.js";
import { ROLE_INDEXES, USERS } from "../support/arbitrary-room.js";
import { scenario } from "../support/arbitrary-update.js";
import { fuzzSettings } from "../support/fuzz.js";
import { judge, referenceSummary, summary, toHex } from "../support/reference-compare.js";
import { referenceVerdict } from "../support/reference-evaluator.js";
import { isValid, roomFile } from "../support/reference-room.js";
import { PROFILES } from "../support/reference-wire.js";
import {
  addClient,
  commit,
  enlist,
  reassign,
  removeClient,
  replace,
  role,
  smallRoom,
  unlist,
} from "../support/small-room.js";

/** All that a room will tell, and the counts that it keeps for itself. */
const observe = (room, users = USERS.map(userFromJson)) => ({
  dictionary: toHex(room.dictionary()),
  participants: [...room.participants()],
  clients: room.clients(),
  users: users.map((user) => [
    room.roleOf(user),
    room.isBanned(user),
    room.leavesOf(user),
    can(room, user, "canKick"),
  ]),
  headcounts: ROLE_INDEXES.map((index) => room.roster.headcount(index)),
  counts: [
    room.participantCount,
    unbannedCount(room),
    room.roster.clients.size,
    room.roster.clients.multiDeviceUsers,
  ],
});

const afresh = (room) => loadRoom(room.dictionary(), { clients: room.clients() });
const told = (verdict) => ({ ...summary(verdict), details: verdict.changes ?? verdict.violations });

describe.each(PROFILES)("a room in %s", (profile) => {
  const check = (property) => fc.assert(property, { ...fuzzSettings(25), endOnFailure: true });

  test("stays valid through a run of updates, and equals one decoded afresh", () => {
    let longest = 0;
    check(
      fc.property(scenario(profile, 40), ([first, updates]) => {
        let [plain, room, length] = [first, roomFromJson(roomFile(first)), 0];
        for (const aim of updates) {
          const update = aim(plain);
          const [verdict, wanted] = [judge(room, update), referenceVerdict(plain, update)];
          expect(summary(verdict)).toEqual(referenceSummary(wanted));
          expect(told(verdict)).toEqual(told(judge(afresh(room), update)));
          if (!verdict.allowed) continue;
          [plain, room] = [wanted.room, verdict.room];
          expect(isValid(plain)).toBe(true);
          expect(observe(room)).toEqual(observe(afresh(room)));
          longest = Math.max(longest, ++length);
        }
      }),
    );
    expect(longest).toBeGreaterThanOrEqual(10);
  }, 0);

  test("stays usable after later updates, on any branch", () => {
    const parents = fc.noBias(fc.array(fc.nat(), { minLength: 40, maxLength: 40 }));
    check(
      fc.property(scenario(profile, 40), parents, ([first, updates], picks) => {
        const versions = [{ plain: first, room: roomFromJson(roomFile(first)) }];
        updates.forEach((aim, at) => {
          const { plain, room } = versions[picks[at] % versions.length];
          const [verdict, wanted] = [judge(room, aim(plain)), referenceVerdict(plain, aim(plain))];
          if (verdict.allowed) versions.push({ plain: wanted.room, room: verdict.room });
          expect(verdict.allowed).toBe(wanted.allowed);
        });
        // Nothing has asked for these rooms' bytes yet, so they are encoded only after every later change.
        for (const { plain, room } of versions)
          expect(observe(room)).toEqual(observe(roomFromJson(roomFile(plain))));
      }),
    );
  }, 0);
});

test("earlier rooms survive enough churn to fill pages and compact the user tables", () => {
  const [profile] = PROFILES;
  const roles = [
    role(profile, 2, "member"),
    role(profile, 3, "admin", {
      caps: "canAddParticipant canRemoveParticipant canChangeUserRole",
      moves: "0>2 2>0 4>0 2>4 4>4",
    }),
    role(profile, 4, "guest"),
  ];
  const guests = Array.from({ length: 3000 }, (_, at) => (at % 2 ? `guest-${at}` : `${at}`));
  let room = roomFromJson(smallRoom(profile, { roles, users: { admin: 3 } }));
  const expected = [{ user: "admin", role: 3 }];
  const kept = [];
  for (const [at, guest] of guests.entries()) {
    const proposals = [enlist({ [guest]: 2 }), addClient(guest)];
    if (expected.length > 100) {
      const [leaving, moving] = [1 + ((at * 37) % 50), 51 + ((at * 11) % 50)];
      proposals.push(
        unlist(leaving),
        reassign(moving, 4),
        ...room.leavesOf(expected[leaving].user).map(removeClient),
      );
      expected[moving] = { ...expected[moving], role: 4 };
      expected.splice(leaving, 1);
    }
    expected.push({ user: guest, role: 2 });
    room = authorize(room, updateFromJson(commit("admin", ...proposals), room)).room;
    if (at % 333 === 0) kept.push({ room, participants: [...expected] });
  }
  for (const { room, participants } of kept) {
    const next = judge(room, commit("admin", enlist({ [guests.at(-1)]: 2 }))).room;
    expect([...next.participants()]).toEqual([...participants, { user: guests.at(-1), role: 2 }]);
    expect([...room.participants()]).toEqual(participants);
    expect(observe(room, guests)).toEqual(observe(afresh(room), guests));
  }
});

test("a long list keeps its bytes right through changes on two branches, whole runs removed among them", () => {
  const users = Array.from({ length: 12_300 }, (_, at) => `user-${at}`);
  const start = createRoom({ uri: "r", owner: "owner", participants: users.map((user) => ({ user })) });
  const edits = [
    (update) => update.setRole(users[5000], 3).add("new", 2),
    (update) => users.slice(1000, 3100).reduce((all, user) => all.remove(user), update),
    (update) => update.setRole(users[5040], 3).remove(users.at(-1)),
    // Exactly one page, so that its neighbours keep the bytes they were read from, now with a gap between them.
    (update) => users.slice(200 * 32 - 1, 201 * 32 - 1).reduce((all, user) => all.remove(user), update),
  ];
  const rooms = [start];
  for (const branch of [edits, edits.toReversed()]) {
    let room = start;
    for (const edit of branch) {
      rooms.push((room = authorize(room, edit(propose(room, "owner")).build()).room));
      room.dictionary();
    }
  }
  const listed = (room) => JSON.stringify([...room.participants()]);
  for (const room of rooms) {
    expect(Buffer.compare(room.dictionary(), roomFromJson(roomToJson(room)).dictionary())).toBe(0);
    // Both sides above are written by the same code.
    expect(listed(afresh(room))).toBe(listed(room));
  }
}, 30_000);

test("a role may be dropped once its last holder has gone", () => {
  const [profile] = PROFILES;
  const admin = role(profile, 3, "admin", {
    caps: "canRemoveParticipant canChangeRoleDefinitions",
    moves: "2>0",
  });
  const file = smallRoom(profile, { roles: [role(profile, 2, "member"), admin], users: { ann: 3, bob: 2 } });
  const { room } = judge(roomFromJson(file), commit("ann", unlist(1)));
  expect(judge(room, commit("ann", replace("roles_list", { roles: [admin] }))).allowed).toBe(true);
});
