// The "Example protocol flow" of draft-ietf-mimi-protocol, with the public API alone.
import { expect, test } from "vitest";
import { can, createRoom, propose } from "../../src/index.js";
import {
  basicCredentials,
  createKeyPackage,
  createSigner,
  GroupView,
  Member,
  releaseGroupInfo,
  requestGroupInfo,
} from "../../src/mls/index.js";

const roomId = "mimi://a.example/r/clubhouse";
const [alice, bob, cathy] = [
  "mimi://a.example/u/alice",
  "mimi://b.example/u/bob",
  "mimi://c.example/u/cathy",
];
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const text = (bytes) => Buffer.from(bytes).toString();

function must(outcome) {
  if (!outcome.ok) throw outcome.error;
  return outcome;
}

test.each([1, 2, 3])("three providers' users share a room, on cipher suite %i", async (cipherSuite) => {
  const now = Date.now();

  // Each provider knows its own users' keys, and a basic credential counts only with one of those.
  const directory = new Map();
  const settings = { authenticate: basicCredentials((user, key) => directory.get(hex(key)) === text(user)) };
  function enrol(user) {
    const signer = createSigner(cipherSuite, { credential_type: "basic", identity: Buffer.from(user) });
    directory.set(hex(signer.publicKey), user);
    return signer;
  }

  // Alice creates a room. Its hub, ServerA, holds no group secret.
  const hubKey = enrol("mimi://a.example");
  const clients = new Map();
  const newGroup = {
    groupId: "mimi://a.example/g/clubhouse",
    dictionary: createRoom({ uri: roomId, owner: alice }).dictionary(),
    externalSenders: [{ signature_key: hubKey.publicKey, credential: hubKey.credential }],
    now,
  };
  clients.set("A1", await Member.create(enrol(alice), newGroup, settings));
  let groupInfo = await clients.get("A1").groupInfo({ withTree: true });
  let hub = GroupView.load(groupInfo, settings);

  /** The hub checks a handshake message, and then every other client does. */
  async function update(from, sent) {
    const checked = must(hub.receive(sent.message, { now }));
    if (checked.kind === "commit") {
      expect(checked.omitted).toEqual([]);
      groupInfo = must(checked.view.checkGroupInfo(sent.groupInfo)).groupInfo;
    }
    hub = checked.view;
    for (const [name, client] of clients) {
      if (name === from) continue;
      const { member } = must(await client.receive(sent.message, { now }));
      if (member) clients.set(name, member);
      else clients.delete(name);
    }
    clients.set(from, sent.member);
  }

  async function add(from, change, user, names) {
    const signers = names.map(() => enrol(user));
    const packages = await Promise.all(signers.map((signer) => createKeyPackage(signer, { now })));
    const adds = packages.map(({ keyPackage }) => ({ type: "add", keyPackage }));
    const sent = await clients.get(from).commit([...change, ...adds], { now });
    await update(from, sent);
    for (const [at, name] of names.entries()) {
      const invitation = { welcome: sent.welcome, keyPackage: packages[at], tree: hub.tree() };
      clients.set(name, await Member.join(signers[at], invitation, settings));
    }
  }
  await add("A1", [], alice, ["A2"]);

  // Alice adds Bob, and Bob adds Cathy.
  await add("A1", propose(hub.room, alice).add(bob, "group_admin").build().proposals, bob, ["B1", "B2"]);
  await add("B1", propose(hub.room, bob).add(cathy, "ordinary_user").build().proposals, cathy, ["C1", "C2"]);

  // Cathy sends a message.
  const hello = await clients.get("C1").encrypt(Buffer.from("Hello, everyone"));
  clients.set("C1", hello.member);
  must(hub.checkApplicationMessage(hello.message));
  expect(can(hub.room, cathy, "canSendMessage")).toBe(true);
  for (const name of ["A1", "A2", "B1", "B2", "C2"]) {
    const { member, sender, data } = must(await clients.get(name).receive(hello.message, { now }));
    expect([text(sender.user), text(data)]).toEqual([cathy, "Hello, everyone"]);
    clients.set(name, member);
  }

  // Bob leaves. He cannot commit his own removal, so the hub keeps his proposals, and Cathy commits them.
  for (const proposal of propose(hub.room, bob).remove(bob).build().proposals)
    await update("B1", await clients.get("B1").propose(proposal, { now }));
  expect(must(hub.judgePending()).verdict.room.roleOf(bob)).toBeUndefined();
  await update("C1", await clients.get("C1").commit([], { now }));

  // Cathy adds a new device, which gets the GroupInfo from the hub and joins by an external commit.
  const c3 = enrol(cathy);
  const asking = await requestGroupInfo(c3, { roomId });
  const { response } = must(
    await releaseGroupInfo(hub, asking.request, { roomId, groupInfo, hub: hubKey, now }),
  );
  await update(
    "C3",
    await Member.joinExternally(c3, { ...must(await asking.open(response)), now }, settings),
  );

  expect([...clients.keys()]).toEqual(["A1", "A2", "C1", "C2", "C3"]);
  expect([...hub.room.participants()].map(({ user }) => user)).toEqual([alice, cathy]);
  expect(hub.clients().map(({ user }) => text(user))).toEqual([alice, alice, cathy, cathy, cathy]);
  for (const client of clients.values()) {
    expect(hex(client.epochAuthenticator)).toBe(hex(clients.get("A1").epochAuthenticator));
    expect(hex(client.view.room.dictionary())).toBe(hex(hub.room.dictionary()));
  }
});
