// A lazy-loading initial sync of a room of 100,000 members ÷ of one of 1,000. Each hub has that one room, in SQLite.
// Nine in ten members have joined, and the others are invited Matrix users. Twenty members from all over the list
// have each sent a message, and the reader, who joined last, asks for all of those.
import { openHub, matrixIdOf } from "../../../dist/hub/index.js";
import { createRoom } from "../../../dist/index.js";
import { compare } from "../compare.js";

export const target = { atMost: 3 };

const SERVER = "a.example";
const SENDERS = 20;
const filter = JSON.stringify({ room: { state: { lazy_load_members: true }, timeline: { limit: SENDERS } } });
const userAt = (at) => (at % 10 === 9 ? `matrix:u/user${at}:${SERVER}` : `mimi://${SERVER}/u/user${at}`);

async function syncing(hub, size) {
  const clientOf = (user) => hub.client({ userId: matrixIdOf(user, SERVER), deviceId: "BENCH" });
  const owner = `matrix:u/reader:${SERVER}`;
  const participants = Array.from({ length: size - 1 }, (_, at) => ({ user: userAt(at) }));
  const policy = createRoom({ uri: `mimi://${SERVER}/r/bench`, owner, template: "strict", participants });
  const { matrixRoomId: room } = await hub.createRoom(policy);
  const reader = clientOf(owner);
  await reader.join(room);
  for (let at = 0; at < SENDERS; at++)
    await clientOf(userAt((at * size) / SENDERS)).send(room, "m.room.message", {
      msgtype: "m.text",
      body: "hi",
    });
  const run = async () => {
    const { timeline, state } = (await reader.sync({ filter })).rooms.join[room];
    if (timeline.events.length !== SENDERS || state.events.length < SENDERS)
      throw new Error("the sync is incomplete");
  };
  return { label: `${size} members`, run };
}

export async function measure() {
  const open = () => openHub({ serverName: SERVER, database: ":memory:" });
  const [large, small] = [await open(), await open()];
  try {
    return await compare(await syncing(large, 100_000), await syncing(small, 1000));
  } finally {
    await Promise.all([large.close(), small.close()]);
  }
}
