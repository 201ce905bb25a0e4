import { expect, it } from "vitest";
import { upgradeRoom } from "../../src/matrix/index.js";
import {
  alice,
  authorFor,
  bob,
  carol,
  dave,
  levels,
  membership,
  message,
  outcomes,
  Server,
  state,
  topic,
  VERSIONS,
} from "./support.js";

const contentOf = ({ room }, type, key) => room.state.get(type, key)?.pdu.content;

it.each(VERSIONS.flatMap((from) => VERSIONS.map((to) => [from, to])))(
  "upgrades %s to %s",
  async (from, version) => {
    const server = Server.withRoom(from);
    server.send(topic(alice, "kept"));
    server.send(state(alice, "org.example", {}));
    server.send(membership(alice, "ban", dave));
    const last = server.room.extremities[0].id;
    const { old, replacement } = upgradeRoom(server.room, { sender: alice, version }, authorFor(alice));

    expect(contentOf(old, "m.room.tombstone").replacement_room).toBe(replacement.room.id);
    expect(contentOf(replacement, "m.room.create")).toMatchObject({
      room_version: version,
      predecessor: { room_id: old.room.id, event_id: last },
    });
    expect(contentOf(replacement, "m.room.topic")).toEqual({ topic: "kept" });
    expect(contentOf(replacement, "m.room.power_levels")).toEqual(
      levels(version, alice, { [bob]: 50 }).content,
    );
    expect(contentOf(replacement, "m.room.member", dave)).toEqual({ membership: "ban" });
    expect(contentOf(replacement, "m.room.member", bob)).toBeUndefined();
    expect(contentOf(replacement, "org.example")).toBeUndefined();

    server.keep(old);
    expect(() => server.send(message(carol))).toThrow("needs 50");
    const received = await new Server(replacement.room)
      .blank()
      .receive(replacement.events.map(({ event }) => event.pdu));
    expect(outcomes(received)).toEqual(outcomes(replacement));
  },
);

it("needs the power to send the tombstone", () => {
  const { room } = Server.withRoom();
  expect(() => upgradeRoom(room, { sender: carol, version: "12" }, authorFor(carol))).toThrow(
    "m.room.tombstone needs 50",
  );
});

it("upgrades for a sender who may do nothing else, and keeps their level", () => {
  const server = Server.withRoom("10");
  server.send(levels("10", alice, { [bob]: 50 }, { state_default: 100, events: { "m.room.tombstone": 50 } }));
  const { old, replacement } = upgradeRoom(server.room, { sender: bob, version: "11" }, authorFor(bob));
  expect(old.events).toHaveLength(1);
  expect(contentOf(replacement, "m.room.power_levels")).toEqual(contentOf(server, "m.room.power_levels"));
  expect(contentOf(replacement, "m.room.join_rules")).toEqual({ join_rule: "public" });
});

it("takes additional creators out of the power levels", () => {
  const upgrade = { sender: alice, version: "12", additionalCreators: [bob] };
  const { replacement } = upgradeRoom(Server.withRoom("11").room, upgrade, authorFor(alice));
  expect(contentOf(replacement, "m.room.power_levels").users).toEqual({});
});
