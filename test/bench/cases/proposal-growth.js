// One epoch of an MLS room, in which every request lists a new user and adds its client, through `hub.update` on a
// database that is not synced: 2,000 requests ÷ 200. The messages are made beforehand.
import { strictEqual } from "node:assert";
import { openHub, updateRequest } from "../../../dist/hub/index.js";
import { createRoom, propose } from "../../../dist/index.js";
import { basicCredentials, createKeyPackage, createSigner, Member } from "../../../dist/mls/index.js";

export const target = { atMost: 15 };

const [SMALL, LARGE] = [200, 2000];
const [uri, owner, now] = ["mimi://a.example/r/busy", "mimi://a.example/u/owner", Date.now()];
const mls = { authenticate: basicCredentials(() => true) };
const signerOf = (user) => createSigner(1, { credential_type: "basic", identity: Buffer.from(user) });

async function invitations(creator) {
  const requests = [];
  for (let at = 0; at < LARGE; at++) {
    const user = `mimi://b.example/u/${at}`;
    const { keyPackage } = await createKeyPackage(signerOf(user), { now });
    const [listing] = propose(creator.view.room, owner).add(user, "ordinary_user").build().proposals;
    const intents = [listing, { type: "add", keyPackage }];
    const sent = await Promise.all(intents.map((intent) => creator.propose(intent, { now })));
    requests.push(updateRequest(sent.map(({ message }) => message)));
  }
  return requests;
}

async function microsecondsFor(groupInfo, requests) {
  const hub = await openHub({ serverName: "a.example", database: ":memory:", mls });
  await hub.createMlsRoom({ groupInfo });
  const start = performance.now();
  for (const request of requests)
    strictEqual((await hub.update(uri, request, { provider: "a.example" })).errorDescription, "");
  const elapsed = performance.now() - start;
  await hub.close();
  return elapsed * 1000;
}

export async function measure() {
  const dictionary = createRoom({ uri, owner }).dictionary();
  const options = { groupId: "busy", dictionary, externalSenders: [], now };
  const creator = await Member.create(signerOf(owner), options, mls);
  const [groupInfo, requests] = [await creator.groupInfo({ withTree: true }), await invitations(creator)];
  const small = () => microsecondsFor(groupInfo, requests.slice(0, SMALL));
  await small();
  const [before, large, after] = [await small(), await microsecondsFor(groupInfo, requests), await small()];
  const usual = (before + after) / 2;
  return { ratio: large / usual, microseconds: { [SMALL]: usual, [LARGE]: large } };
}
