import { describe, expect, it } from "vitest";
import { appendRedaction } from "../../src/matrix/index.js";
import {
  alice,
  authorFor,
  bob,
  carol,
  dave,
  forge,
  membership,
  message,
  outcomes,
  Server,
  topic,
} from "./support.js";

describe.each(["10", "12"])("redactions in room version %s", (version) => {
  const redactLocally = (server, sender, target) =>
    server.keep(appendRedaction(server.room, { sender, target }, authorFor(sender)));
  const redaction = (sender, { id }) => ({
    type: "m.room.redaction",
    sender,
    ...(version === "10" ? { redacts: id, content: {} } : { content: { redacts: id } }),
  });
  const storedContent = (server, { id }) => server.history.events([id])[0].event.pdu.content;

  it("strips a state event in the store and the state, here and on another server", async () => {
    const server = Server.withRoom(version);
    const target = server.send(topic(bob, "secret"));
    const { event, redactions, changes } = redactLocally(server, alice, target).events[0];
    expect(event.pdu).toMatchObject(redaction(alice, target));
    expect([redactions.map(({ by }) => by), changes]).toEqual([[event.id], []]);
    for (const copy of [server, await server.replica()]) {
      expect(storedContent(copy, target)).toEqual({});
      expect(copy.room.state.get("m.room.topic")).toEqual({
        id: target.id,
        pdu: { ...target.pdu, content: {} },
      });
    }
  });

  it("lets a local user without the level redact only their own events, and nobody the create event", () => {
    const server = Server.withRoom(version);
    server.send(membership(dave, "join"));
    const [own, neighbours] = [server.send(message(dave)), server.send(message(bob))];
    expect(() => redactLocally(server, dave, neighbours)).toThrow("redact needs 50");
    expect(() => redactLocally(server, alice, server.room.state.get("m.room.create"))).toThrow(
      "cannot be redacted",
    );
    redactLocally(server, dave, own);
    expect(storedContent(server, own)).toEqual({});
  });

  it.each([
    [dave, {}],
    [alice, {}],
    [carol, { body: "hello" }],
  ])("judges a received redaction by %s alike before and after its target", async (sender, left) => {
    const origin = Server.withRoom(version);
    origin.send(membership(dave, "join"));
    const target = forge(origin.room, message(bob));
    const request = forge(origin.room, redaction(sender, target));
    for (const batches of [[[target], [request]], [[request], [target]], [[request, target]]]) {
      const server = await origin.replica();
      for (const batch of batches) await server.receive(batch.map(({ pdu }) => pdu));
      expect(storedContent(server, target)).toEqual(left);
    }
  });

  it("shows the caller's check the target, and applies no redaction that it soft-fails", async () => {
    const server = Server.withRoom(version);
    const target = server.send(message(bob));
    const check = ({ redacts }) => ({ rule: redacts.pdu.content.body, message: "" });
    const step = await server.receive([forge(server.room, redaction(bob, target)).pdu], { check });
    expect(outcomes(step)).toEqual(["soft_failed: hello"]);
    expect(storedContent(server, target)).toEqual({ body: "hello" });
  });

  it("does not bring redacted content back from a branch that never saw the redaction", async () => {
    const server = Server.withRoom(version);
    const target = server.send(topic(bob, "secret"));
    const fork = await server.replica();
    redactLocally(server, bob, target);
    await server.receive([fork.send(membership(dave, "join")).pdu]);
    expect(server.room.state.get("m.room.topic").pdu.content).toEqual({});
  });
});
