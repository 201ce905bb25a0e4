// An MLS room on a hub, with a real group whose clients hear of whatever the hub accepts.
import { expect } from "vitest";
import { readFanout, submitMessageRequest, updateRequest } from "../../src/hub/index.js";
import { domainOf } from "../../src/hub/providers.js";
import { outboxSize } from "../../src/store/outbox.js";
import { eventually, testHub } from "./hub.js";
import { ALICE, BOB, CATHY, NOW, ROOM, TestGroup, trusting } from "./mls.js";

export const from = ({ user }) => ({ provider: domainOf(user) });

export function kindOf({ message }) {
  if (message.wire_format === "mls_welcome") return "welcome";
  return (message.private_message ?? message.public_message.content).content_type;
}

export class HostedGroup {
  /** `room` is as for `TestGroup.create`. Alice's is the only device. */
  static async create(database, { room = {}, uri = ROOM, ...options } = {}) {
    const hosted = Object.assign(new HostedGroup(), { uri, notified: [] });
    const notify = async ({ provider, body }) =>
      void hosted.notified.push(...readFanout(body).map((fanout) => ({ provider, ...fanout })));
    const hub = await testHub(database, { mls: trusting, now: () => NOW, transport: { notify }, ...options });
    const group = await TestGroup.create({
      room,
      hub: hub.context.signers.find((one) => one.cipherSuite === 1),
    });
    return Object.assign(hosted, { hub, group, alice: group.devices[0] });
  }

  async host() {
    await this.hub.createMlsRoom({ groupInfo: this.group.groupInfo, tree: this.group.view.tree() });
    return this;
  }

  /** Sends a prepared commit, and gives the answer. */
  async send(prepared) {
    const answer = await this.hub.update(this.uri, updateRequest(prepared), from(prepared.device));
    if (answer.responseCode === "success") await this.group.deliver(prepared);
    return answer;
  }

  async commit(device, intents = [], options = {}) {
    return this.send(await this.group.prepareCommit(device, intents, options));
  }

  /** Sends proposals in one request, and gives the answer. */
  async propose(device, intents) {
    const prepared = [];
    for (const intent of intents) {
      const member = prepared.at(-1)?.member ?? device.member;
      prepared.push({ ...(await member.propose(intent, { now: NOW })), device });
    }
    const answer = await this.hub.update(
      this.uri,
      updateRequest(prepared.map(({ message }) => message)),
      from(device),
    );
    if (answer.responseCode === "success") for (const one of prepared) await this.group.deliver(one);
    return answer;
  }

  async invite(user, role = "ordinary_user") {
    const newcomer = await this.group.device(user);
    const listing = this.group.edit(this.alice, (update) => update.add(user, role));
    succeeded(await this.commit(this.alice, listing, { newcomers: [newcomer] }));
    return newcomer;
  }

  async say(device, words = "hello") {
    const { message, member } = await this.group.prepareMessage(device, words);
    device.member = member;
    return this.hub.submitMessage(this.uri, submitMessageRequest(message, device.user), from(device));
  }

  /** What has been fanned out since the last call. */
  async delivered() {
    await eventually(() => outboxSize(this.hub.context.store.db)).toBe(0);
    return this.notified.splice(0);
  }

  /** The same, as "provider kind", each provider's in order. */
  async summary() {
    const sorted = (await this.delivered()).sort((a, b) => a.provider.localeCompare(b.provider));
    return sorted.map((one) => `${one.provider} ${kindOf(one)}`);
  }
}

export function succeeded(answer) {
  expect(answer).toMatchObject({ responseCode: "success", errorDescription: "" });
}

export const refused = (words) => ({
  responseCode: "notAllowed",
  errorDescription: expect.stringMatching(words),
});

/** Alice owns it, and Bob and Cathy are ordinary users, each at another provider. */
export async function threeProviders(database, options = {}) {
  const room = await (await HostedGroup.create(database, options)).host();
  const [bob, cathy] = [await room.invite(BOB), await room.invite(CATHY)];
  await room.delivered();
  return { room, group: room.group, hub: room.hub, alice: room.group.of(ALICE), bob, cathy };
}
