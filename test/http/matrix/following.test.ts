import fc from "fast-check";
import { expect, it } from "vitest";
import { fuzzSettings } from "../../support/fuzz.js";
import { homeserver, text } from "../../support/matrix-api.js";

const placeOf = ({ type, state_key }) => `${type} ${state_key}`;

it("keeps the state of a client that follows /sync true, whatever happens between its syncs", async () => {
  const { alice, bob, carol } = await homeserver();
  const deeds = {
    say: (room) => alice.trySend(room, text("hi")),
    rename: (room, at) => alice.setState(room, "m.room.name", { name: `n${at}` }),
    hide: (room) => alice.setState(room, "m.room.history_visibility", { history_visibility: "joined" }),
    share: (room) => alice.setState(room, "m.room.history_visibility", { history_visibility: "shared" }),
    join: (room) => bob.do(room, "join"),
    leave: (room) => bob.do(room, "leave"),
    visit: async (room) => [await carol.do(room, "join"), await carol.do(room, "leave")],
  };
  const steps = fc.array(fc.constantFrom(...Object.keys(deeds), "join", "sync", "sync"), {
    minLength: 8,
    maxLength: 20,
  });
  const ways = fc.record({
    limit: fc.constantFrom(0, 1, 3, 50),
    onlyMessages: fc.boolean(),
    after: fc.boolean(),
  });
  const follows = async (names, { limit, onlyMessages, after }) => {
    const room = await alice.create({ preset: "public_chat" });
    const filter = {
      room: { rooms: [room], timeline: { limit, types: onlyMessages ? ["m.room.message"] : undefined } },
    };
    const known = new Map();
    for (const [at, name] of ["sync", ...names, "join", "sync"].entries()) {
      await deeds[name]?.(room, at);
      if (name !== "sync") continue;
      const { join, leave } = (await bob.sync({ filter, use_state_after: after })).rooms;
      if (leave[room]) known.clear();
      if (!join[room]) continue;
      const { state, state_after, timeline } = join[room];
      for (const event of after ? state_after.events : [...state.events, ...timeline.events])
        if ("state_key" in event) known.set(placeOf(event), event.event_id);
      const truth = await alice.get(`/rooms/${room}/state`);
      expect(known).toEqual(new Map(truth.map((event) => [placeOf(event), event.event_id])));
    }
    expect(known.size).toBeGreaterThan(0);
  };
  await fc.assert(fc.asyncProperty(steps, ways, follows), fuzzSettings(20));
});
