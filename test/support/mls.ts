// Real MLS groups for tests: devices with real keys, and a keyless hub that checks each message before the members see it.
import { createRoom, propose } from "../../src/index.js";
import { basicCredentials, createKeyPackage, createSigner, GroupView, Member } from "../../src/mls/index.js";

export const NOW = Date.UTC(2027, 0, 1);
export const ROOM = "mimi://a.example/r/clubhouse";
export const [ALICE, BOB, CATHY, DAVE] = [
  "a.example/u/alice",
  "b.example/u/bob",
  "c.example/u/cathy",
  "b.example/u/dave",
].map((name) => `mimi://${name}`);

export const utf8 = (text) => new TextEncoder().encode(text);
export const text = (bytes) => new TextDecoder().decode(bytes);

/** Takes every basic credential at its word. */
export const trusting = { authenticate: basicCredentials(() => true) };

export const basicSigner = (user, cipherSuite = 1) =>
  createSigner(cipherSuite, { credential_type: "basic", identity: utf8(user) });

export const externalSender = (signer) => ({
  signature_key: signer.publicKey,
  credential: signer.credential,
});

/** The successful outcome, or a throw. */
export function accepted(outcome) {
  if (!outcome.ok) throw outcome.error;
  return outcome;
}

/** One client. `member` is its state in the group, while it is in it. */
export interface Device {
  user: string;
  signer: ReturnType<typeof createSigner>;
  keyPackage: Awaited<ReturnType<typeof createKeyPackage>>;
  member?: Member;
}

/**
 * The `prepare…` methods make messages and change nothing, so a test may take them to a hub of its own first.
 * `deliver` gives one to `view` and to every device. The other methods do both.
 */
export class TestGroup {
  /** The devices that are in the group. The creator's is the first. */
  devices: Device[] = [];
  view: GroupView;
  /** The latest, as an MLSMessage without the tree. */
  groupInfo: Uint8Array;
  hub: Device["signer"];

  /** `room` is a Room, or else options for `createRoom`. `signerFor(user, cipherSuite)` makes each device's keys. */
  static async create({
    owner = ALICE,
    room = {},
    cipherSuite = 1,
    settings = trusting,
    signerFor = basicSigner,
    hub = undefined,
    now = NOW,
    groupId = ROOM.replace("/r/", "/g/"),
    ...more
  } = {}) {
    const group = Object.assign(new TestGroup(), { cipherSuite, settings, signerFor, now });
    group.hub = hub ?? signerFor("mimi://a.example", cipherSuite);
    const dictionary = (room.dictionary ? room : createRoom({ uri: ROOM, owner, ...room })).dictionary();
    const creator = await group.device(owner);
    const options = { groupId, dictionary, externalSenders: [externalSender(group.hub)], now, ...more };
    creator.member = await Member.create(creator.signer, options, settings);
    group.devices.push(creator);
    group.groupInfo = await creator.member.groupInfo();
    group.view = GroupView.load(group.groupInfo, settings, creator.member.view.tree());
    return group;
  }

  /** A new device, not yet in the group. */
  async device(user, { signer = this.signerFor(user, this.cipherSuite), ...leaf } = {}): Promise<Device> {
    return { user, signer, keyPackage: await createKeyPackage(signer, { now: this.now, ...leaf }) };
  }

  /** A user's first device in the group. */
  of(user) {
    return this.devices.find((device) => device.user === user);
  }

  /** The proposals of an update that `edit` makes with the builder, as `device`'s user. */
  edit(device, edit) {
    return edit(propose(device.member.view.room, device.user)).build().proposals;
  }

  /** A commit of `intents`, and of an Add for each of `newcomers`. It has `message`, `welcome` and `groupInfo`. */
  async prepareCommit(device, intents = [], { newcomers = [], ...options } = {}) {
    const adds = newcomers.map(({ keyPackage }) => ({ type: "add", keyPackage: keyPackage.keyPackage }));
    return {
      ...(await device.member.commit([...intents, ...adds], { now: this.now, ...options })),
      device,
      newcomers,
    };
  }

  async prepareProposal(device, intent) {
    return { ...(await device.member.propose(intent, { now: this.now })), device };
  }

  async prepareJoin(device, options = {}) {
    const { groupInfo, view, now, settings } = this;
    const join = { groupInfo, tree: view.tree(), pending: view.pending(), now, ...options };
    return {
      ...(await Member.joinExternally(device.signer, join, settings)),
      device,
      joinCodeRole: options.joinCodeRole,
    };
  }

  async prepareMessage(device, words) {
    return { ...(await device.member.encrypt(utf8(words))), device };
  }

  /** Gives the hub's outcome. */
  async deliver({ message, device, member, welcome, groupInfo, newcomers = [], joinCodeRole }) {
    const outcome = accepted(this.view.receive(message, { now: this.now, joinCodeRole }));
    if (groupInfo) accepted(outcome.view.checkGroupInfo(groupInfo));
    this.view = outcome.view;
    this.groupInfo = groupInfo ?? this.groupInfo;
    await this.fanOut({ message, device, member });
    for (const newcomer of newcomers) {
      const invitation = { welcome, keyPackage: newcomer.keyPackage, tree: this.view.tree() };
      newcomer.member = await Member.join(newcomer.signer, invitation, this.settings);
    }
    this.devices = [...new Set([...this.devices, device ?? [], newcomers].flat())].filter(
      (one) => one.member,
    );
    return outcome;
  }

  /** Gives a message to every device but its sender, and returns their outcomes. */
  async fanOut({ message, device, member }) {
    const outcomes = [];
    for (const other of this.devices.filter((one) => one !== device)) {
      outcomes.push(
        accepted(await other.member.receive(message, { now: this.now, joinCodeRole: "vouched" })),
      );
      other.member = outcomes.at(-1).member;
    }
    if (device) device.member = member;
    return outcomes;
  }

  async commit(device, intents = [], options = {}) {
    return this.deliver(await this.prepareCommit(device, intents, options));
  }

  async propose(device, intent) {
    return this.deliver(await this.prepareProposal(device, intent));
  }

  async join(device, options = {}) {
    return this.deliver(await this.prepareJoin(device, options));
  }

  /** Lists a user and adds a device of theirs, which it returns. */
  async invite(by, user, role = "ordinary_user", options = {}) {
    const newcomer = await this.device(user);
    await this.commit(
      by,
      this.edit(by, (update) => update.add(user, role)),
      { newcomers: [newcomer], ...options },
    );
    return newcomer;
  }

  /** What each other device reads. */
  async say(device, words) {
    const sent = await this.prepareMessage(device, words);
    accepted(this.view.checkApplicationMessage(sent.message));
    return (await this.fanOut(sent)).map(({ sender, data }) => `${text(sender.user)}: ${text(data)}`);
  }
}

/** A cooperative room: Alice owns it, and Bob and Cathy are ordinary users, with one device each. */
export async function threeMembers(options = {}) {
  const group = await TestGroup.create(options);
  const [alice] = group.devices;
  return { group, alice, bob: await group.invite(alice, BOB), cathy: await group.invite(alice, CATHY) };
}
