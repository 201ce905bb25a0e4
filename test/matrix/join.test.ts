import { describe, expect, it } from "vitest";
import { joinRemoteRoom, verifyRemoteState } from "../../src/matrix/room/join.js";
import {
  alice,
  bob,
  carol,
  dave,
  forge,
  keySource,
  levels,
  membership,
  message,
  outcomes,
  Server,
  stateIds,
  topic,
} from "./support.js";

describe.each(["10", "12"])("joining a room of version %s without its history", (version) => {
  const account = (resident) => ({
    state: resident.room.state.events().map(({ pdu }) => pdu),
    authChain: resident.log,
  });

  it("reaches the resident's state, and goes on with it through a fork", async () => {
    const resident = Server.withRoom(version);
    resident.send(levels(version, alice, { [bob]: 60 }));
    const { pdu } = forge(resident.room, membership(dave, "join"));
    const joiner = resident.blank();
    const step = joiner.keep(
      await joinRemoteRoom(joiner.room, { ...account(resident), event: pdu }, keySource),
    );
    expect(step.events[0].changes).toHaveLength(7);
    await resident.receive([pdu]);

    const [ours, theirs] = [joiner.send(topic(bob, "ours")), resident.send(membership(alice, "ban", bob))];
    await joiner.receive([theirs.pdu]);
    await resident.receive([ours.pdu]);
    expect(stateIds(joiner.room.state)).toEqual(stateIds(resident.room.state));
  });

  it("waits for the state at a parent from before the join", async () => {
    const resident = Server.withRoom(version);
    const parent = resident.room.extremities[0].id;
    const concurrent = forge(resident.room, message(carol));
    const event = forge(resident.room, membership(dave, "join")).pdu;
    const joiner = resident.blank();
    joiner.keep(await joinRemoteRoom(joiner.room, { ...account(resident), event }, keySource));
    expect((await joiner.receive([concurrent.pdu])).missing).toEqual([parent]);

    const { state } = await verifyRemoteState(joiner.room, account(resident), keySource);
    const stored = joiner.history.stateAfter.bind(joiner.history);
    joiner.history.stateAfter = (id) => (id === parent ? state : stored(id));
    expect(outcomes(await joiner.receive([concurrent.pdu]))).toEqual(["accepted"]);
  });

  it("places an outlier in the graph when it arrives after its parents", async () => {
    const resident = Server.withRoom(version);
    const other = await resident.replica();
    const [first, second] = [resident.send(topic(bob, "t")), resident.send(message(carol))];
    other.keep({ room: other.room, events: [], outliers: [first] });
    expect((await other.receive([second.pdu])).missing).toEqual([first.id]);
    expect(outcomes(await other.receive([first.pdu]))).toEqual(["accepted", "accepted"]);
    expect(other.room).toEqual(resident.room);
  });

  it("leaves out state that is unauthorized or badly signed", async () => {
    const resident = Server.withRoom(version);
    const { state, authChain } = account(resident);
    const bad = [
      forge(resident.room, topic(carol, "no")).pdu,
      { ...forge(resident.room, topic(alice, "no")).pdu, depth: 1 },
    ];
    const verified = await verifyRemoteState(
      resident.blank().room,
      { state: [...state, ...bad], authChain },
      keySource,
    );
    expect(stateIds(verified.state)).toEqual(stateIds(resident.room.state));
  });

  it("refuses a join that the state does not allow, and a state without the create event", async () => {
    const resident = Server.withRoom(version);
    const event = forge(resident.room, membership(dave, "join")).pdu;
    resident.send(membership(alice, "ban", dave));
    const join = (remote) => joinRemoteRoom(resident.blank().room, { ...remote, event }, keySource);
    await expect(join(account(resident))).rejects.toMatchObject({ rule: "join.banned" });
    await expect(join({ state: [], authChain: resident.log })).rejects.toMatchObject({
      code: "invalid_room",
    });
  });
});
