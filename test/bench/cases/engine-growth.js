// The worst, over the engine's operations, of the time at ten times the usual size ÷ the time at the usual
// size. Growth in step with the job gives 10, and a little more once the data outgrows the processor's caches.
import {
  authorize,
  createRoom,
  loadRoom,
  propose,
  roomFromJson,
  roomToJson,
  structs,
} from "../../../dist/index.js";
import { compare } from "../compare.js";
import { allowed, OWNER, roomOf, userNamed } from "../rooms.js";

export const target = { atMost: 20 };

const range = (length, each) => Array.from({ length }, (_, at) => each(at));
const small = roomOf(10);
const { Role } = structs["room-policy"];
const judging = (room, update) => () => allowed(authorize(room, update));
const claim = (at) => ({ claim_id: { credential_type: 2, id: "unit" }, claim_value: `unit-${at}` });

function loading(users, clients) {
  const dictionary = createRoom({
    uri: "r",
    owner: OWNER,
    participants: users.map((user) => ({ user })),
  }).dictionary();
  return () => loadRoom(dictionary, { clients });
}

function preauthorizing(claimsets) {
  const target_role = Role.toJson(small.roles[2]);
  const preauthorized_entries = claimsets.map((claimset) => ({ claimset, target_role }));
  return allowed(
    authorize(
      small,
      propose(small, OWNER).updateComponent("preauth_list", { preauthorized_entries }).build(),
    ),
  );
}

function joining(room, at, claims) {
  const sender = { user: userNamed(100 + at), type: "joiner", claims };
  return { ...propose(room, sender).add(sender.user, 2).build().proposals[0], sender };
}

/** Each has its usual size, and makes the job for a size. */
const operations = {
  "load participants": [20_000, (size) => loading(range(size, userNamed))],
  "load numerals": [10_000, (size) => loading(range(size, (at) => String(at * 4096)))],
  "load long names of one length": [
    100,
    (size) => loading(range(size, (at) => String(at).padStart(17_000, "x"))),
  ],
  "load names that are not UTF-8": [
    1000,
    (size) => loading(range(size, (at) => Uint8Array.of(255, at >> 8, at))),
  ],
  "load one user's clients": [
    5000,
    (size) =>
      loading(
        [],
        range(size, (leaf) => ({ leaf, user: OWNER })),
      ),
  ],
  "read a room file's JSON": [5000, (size) => roomFromJson.bind(null, roomToJson(roomOf(size)), {})],
  "proposals that add": [
    1000,
    (size) => {
      const proposals = range(
        size,
        (at) =>
          propose(small, OWNER)
            .add(userNamed(100 + at), 2)
            .addClient(userNamed(100 + at))
            .build().proposals,
      );
      return judging(small, { sender: { user: OWNER }, proposals: proposals.flat() });
    },
  ],
  "proposals that remove": [
    1000,
    (size) => {
      const room = roomOf(size + 1);
      return judging(room, {
        sender: { user: OWNER },
        proposals: range(size, (at) => propose(room, OWNER).remove(userNamed(at)).build().proposals[0]),
      });
    },
  ],
  "proposals that are denied": [
    1000,
    (size) => {
      const update = { sender: { user: "stranger" }, proposals: range(size, () => ({ type: "reinit" })) };
      return () => authorize(small, update);
    },
  ],
  roles: [
    410,
    (size) => {
      const roles = range(size, (role_index) =>
        Role.toJson({ ...small.roles[Math.min(role_index, 4)], role_index }),
      );
      return judging(small, propose(small, OWNER).updateComponent("roles_list", { roles }).build());
    },
  ],
  "claims of one sender": [
    1000,
    (size) => {
      const room = preauthorizing([range(size, claim)]);
      return judging(room, { sender: { user: OWNER }, proposals: [joining(room, 0, range(size, claim))] });
    },
  ],
  "senders and preauthorizations": [
    500,
    (size) => {
      const claims = (at) => [claim(-1), claim(at)];
      const room = preauthorizing(range(size, claims));
      return judging(room, {
        sender: { user: OWNER },
        proposals: range(size, (at) => joining(room, at, claims(at))),
      });
    },
  ],
};

export async function measure() {
  const ratios = {};
  for (const [name, [size, job]] of Object.entries(operations)) {
    const side = (count) => ({ label: String(count), run: job(count) });
    ratios[name] = (await compare(side(10 * size), side(size), { rounds: 3, iterations: 2 })).ratio;
  }
  return { ratio: Math.max(...Object.values(ratios)), ratios };
}
