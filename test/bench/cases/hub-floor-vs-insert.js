// What hub-vs-insert would be with no policy, no Matrix rules and no index. The events of its updates are made
// beforehand. Timed are only each one's two hashes and its signature, over its whole text, and one row with an update's
// events ÷ the same bare transaction.
import { createHash } from "node:crypto";
import { projectRoom, projectVerdict } from "../../../dist/hub/index.js";
import { authorize } from "../../../dist/index.js";
import { signingKey } from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { bareInserts, durableUpdates, withHubs } from "../hub.js";

export const target = {};

const key = signingKey("a.example", "ed25519:1", new Uint8Array(32));

async function eventsOfUpdates(rounds) {
  const author = { key, now: Date.now() };
  const updates = [];
  let room;
  const recorder = {
    createRoom: (policy) => (room = projectRoom(policy, author).room),
    apply(_, build) {
      const verdict = authorize(room.policy, build(room.policy));
      const projection = projectVerdict(room, verdict, author);
      room = projection.room;
      updates.push(projection.events.map(({ event }) => JSON.stringify(event.pdu)));
      return verdict;
    },
  };
  const { mixed } = await durableUpdates(recorder, 1000);
  for (let round = 0; round < rounds; round++) await mixed.run();
  return updates;
}

export const measure = () =>
  withHubs(async (open) => {
    // About as many as hub-vs-insert gets through.
    const updates = await eventsOfUpdates(600);
    const bare = bareInserts((await open()).database);
    let count = 0;
    function run() {
      const texts = updates[(count++ * 7) % updates.length];
      for (const text of texts) {
        for (let hashes = 0; hashes < 2; hashes++) createHash("sha256").update(text).digest();
        key.sign(text);
      }
      bare.insert(texts.join());
    }
    return compare({ label: "hash, sign and store", run }, bare.side, { time: 400 }).finally(bare.close);
  });
