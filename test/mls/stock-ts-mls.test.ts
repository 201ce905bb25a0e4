// Groups in which some members run ts-mls's own tree, TreeKEM and secret tree, and the others run ours.
import { expect, test } from "vitest";
import { createRoom } from "../../src/index.js";
import { createKeyPackage, GroupView, Member, MlsMessage } from "../../src/mls/index.js";
import { stockMls } from "../support/mls-stock.js";
import { accepted, ALICE, basicSigner, ROOM, trusting, utf8 } from "../support/mls.js";

// ts-mls reads the clock itself.
const now = Date.now();
const leafOf = ({ ours, theirs }) => ours?.leaf ?? theirs.privatePath.leafIndex;

/** Each client is `{ ours }` or `{ theirs }`. All are Alice's, so the policy allows what they do. */
class MixedGroup {
  static async create(cipherSuite) {
    const stock = await stockMls(cipherSuite);
    const dictionary = createRoom({ uri: ROOM, owner: ALICE }).dictionary();
    const clients = [{ theirs: await stock.create(await stock.keyPackage(ALICE), dictionary) }];
    const group = Object.assign(new MixedGroup(), { cipherSuite, stock, clients });
    await group.commit(clients[0], { add: ["ours"] });
    group.hub = GroupView.load(await group.clients[1].ours.groupInfo({ withTree: true }), trusting);
    return group;
  }

  async newcomer(kind) {
    if (kind === "theirs") {
      const keys = await this.stock.keyPackage(ALICE);
      return {
        bytes: keys.bytes,
        join: async (welcome) => ({ theirs: await this.stock.join(keys, welcome) }),
      };
    }
    const signer = basicSigner(ALICE, this.cipherSuite);
    const keyPackage = await createKeyPackage(signer, { now, lifetimeSeconds: 86_400 });
    return {
      bytes: MlsMessage.encode({
        version: 1,
        wire_format: "mls_key_package",
        key_package: keyPackage.keyPackage,
      }),
      join: async (welcome) => ({ ours: await Member.join(signer, { welcome, keyPackage }, trusting) }),
    };
  }

  /** Gives what each other client read. */
  async deliver(sender, { message, member, state }) {
    Object.assign(sender, sender.ours ? { ours: member } : { theirs: state });
    const read = [];
    for (const client of this.clients.filter((one) => one !== sender)) {
      if (client.ours) {
        const outcome = accepted(await client.ours.receive(message, { now }));
        client.ours = outcome.member;
        read.push(outcome.data);
      } else {
        const outcome = await this.stock.receive(client.theirs, message);
        client.theirs = outcome.newState;
        read.push(outcome.message);
      }
    }
    return read;
  }

  async handshake(sender, sent) {
    this.hub &&= accepted(this.hub.receive(sent.message, { now })).view;
    await this.deliver(sender, sent);
  }

  async commit(sender, { add = [], remove = [] } = {}) {
    const newcomers = await Promise.all(add.map((kind) => this.newcomer(kind)));
    const leaves = remove.map(leafOf);
    const sent = sender.ours
      ? await sender.ours.commit(
          [
            ...newcomers.map(({ bytes }) => ({ type: "add", keyPackage: bytes })),
            ...leaves.map((leaf) => ({ type: "remove", leaf })),
          ],
          { now, path: true, withTree: true },
        )
      : await this.stock.commit(sender.theirs, [
          ...newcomers.map(({ bytes }) => this.stock.add(bytes)),
          ...leaves.map(this.stock.remove),
        ]);
    this.clients = this.clients.filter((client) => !remove.includes(client));
    await this.handshake(sender, sent);
    for (const { join } of newcomers) this.clients.push(await join(sent.welcome));
    this.expectAgreement();
  }

  expectAgreement() {
    const [{ theirs: first }] = this.clients;
    for (const { ours, theirs } of this.clients)
      expect((ours ?? theirs.keySchedule).epochAuthenticator).toEqual(first.keySchedule.epochAuthenticator);
    if (this.hub) expect(this.hub.context.tree_hash).toEqual(first.groupContext.treeHash);
  }

  async everyoneSpeaks() {
    for (const client of this.clients) {
      const data = utf8(`from ${leafOf(client)}`);
      const sent = await (client.ours?.encrypt(data) ?? this.stock.encrypt(client.theirs, data));
      expect(await this.deliver(client, sent)).toEqual(Array(this.clients.length - 1).fill(data));
    }
  }
}

test.each([1, 2, 3, 4, 5, 6, 7])("each side follows the other on cipher suite %i", async (cipherSuite) => {
  const group = await MixedGroup.create(cipherSuite);
  const [theirs, ours] = group.clients;
  await group.commit(ours, { add: ["theirs"] });
  await group.commit(theirs, { remove: [group.clients[2]] });
  await group.everyoneSpeaks();
});

test("as the tree grows, fills, gets holes and shrinks", async () => {
  const group = await MixedGroup.create(1);
  const at = (leaf) => group.clients.find((client) => leafOf(client) === leaf);
  await group.commit(at(1), { add: ["theirs", "ours", "ours", "theirs", "theirs", "ours", "theirs"] });
  for (const client of group.clients) await group.commit(client);
  await group.everyoneSpeaks();
  await group.commit(at(5), { remove: [at(2), at(3)] });
  await group.commit(at(7));
  // Without a path, so these are unmerged.
  await group.commit(at(0), { add: ["ours", "ours"] });
  for (const leaf of [8, 4, 2, 6]) await group.commit(at(leaf));
  await group.commit(at(3), { remove: [at(8), at(4)] });
  await group.commit(at(6));
  await group.everyoneSpeaks();
});

test("proposals by reference, in both directions, and an external commit", async () => {
  const group = await MixedGroup.create(1);
  const [theirs, ours] = group.clients;
  await group.commit(ours, { add: ["ours"] });
  await group.handshake(ours, await ours.ours.propose({ type: "update" }, { now }));
  await group.commit(theirs);
  await group.handshake(theirs, await group.stock.propose(theirs.theirs, group.stock.remove(2)));
  group.clients.pop();
  await group.commit(ours);
  const joiner = {};
  await group.handshake(
    joiner,
    await group.stock.joinExternally(await group.stock.keyPackage(ALICE), theirs.theirs),
  );
  group.clients.push(joiner);
  await group.commit(ours);
  await group.everyoneSpeaks();
});
