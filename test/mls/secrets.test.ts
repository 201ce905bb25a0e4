// What a member keeps, and what it forgets.
import { describe, expect, test } from "vitest";
import { suiteOf } from "../../src/mls/crypto/suite.js";
import { encryptionKeys, open, sealer } from "../../src/mls/crypto/ts-mls.js";
import { Member, MlsMessage } from "../../src/mls/index.js";
import { restoreMembership } from "../../src/mls/member/stored.js";
import { GroupSecrets } from "../../src/mls/wire/group-info.js";
import { accepted, ALICE, NOW, threeMembers, trusting, utf8 } from "../support/mls.js";

const inside = (member) => restoreMembership(member.save(), trusting);
const holds = (member, secret) => Buffer.from(member.save()).includes(secret);

function* byteStrings(value) {
  if (value instanceof Uint8Array) yield value;
  else if (value instanceof Map) yield* byteStrings([...value.values()]);
  else if (value instanceof Object) for (const part of Object.values(value)) yield* byteStrings(part);
}

describe("a member forgets", () => {
  test("the secrets above a sender, and each message's key", async () => {
    const { alice, bob } = await threeMembers();
    const [root] = inside(bob.member).secrets.messageKeys.unopened.values();
    const first = await alice.member.encrypt(utf8("one"));
    const after = accepted(await bob.member.receive(first.message, { now: NOW })).member;
    expect([bob.member, after, first.member].map((member) => holds(member, root))).toEqual([
      true,
      false,
      false,
    ]);
    const { unopened, ratchets } = inside(after).secrets.messageKeys;
    expect([[...unopened.keys()], [...ratchets.keys()]]).toEqual([[5, 2], [0]]);
    const second = await first.member.encrypt(utf8("two"));
    const last = accepted(await after.receive(second.message, { now: NOW })).member;
    expect(holds(last, ratchets.get(0).secret)).toBe(false);
  });

  test("the last epoch's secrets, the keys that a path replaces, and those of an Update that was dropped", async () => {
    const { group, alice, bob } = await threeMembers();
    await group.commit(alice);
    await group.propose(bob, { type: "update" });
    const { nodeKeys, schedule } = inside(bob.member).secrets;
    expect(nodeKeys).toHaveLength(4);
    await group.commit(bob);
    const old = [...nodeKeys.map(({ privateKey }) => privateKey), ...Object.values(schedule)];
    expect(old.filter((secret) => holds(bob.member, secret))).toEqual([schedule.resumptionPsk]);
  });

  test("the saved state that it was restored from", async () => {
    const { alice } = await threeMembers();
    const { member } = await alice.member.encrypt(utf8("one"));
    const { secrets, signer, state } = inside(member);
    const authenticator = Member.restore(member.save(), trusting).epochAuthenticator;
    const reaching = [...byteStrings([secrets, signer, state.group.context, authenticator])].filter((bytes) =>
      Buffer.from(bytes.buffer).includes(secrets.schedule.initSecret),
    );
    expect(reaching).toEqual([secrets.schedule.initSecret]);
  });
});

test("a sender's messages may skip 1,000, and come 32 late", async () => {
  const { alice, bob } = await threeMembers();
  const messages = [];
  for (let { member } = alice; messages.length < 1002;) {
    const sent = await member.encrypt(utf8(""));
    member = sent.member;
    messages.push(sent.message);
  }
  const reads = async (member, at) => (await member.receive(messages[at], { now: NOW })).ok;
  expect(await reads(bob.member, 1001)).toBe(false);
  const { member } = accepted(await bob.member.receive(messages[1000], { now: NOW }));
  expect([await reads(member, 968), await reads(member, 967)]).toEqual([true, false]);
});

test("what is sealed under one context opens for each recipient, and under no other", async () => {
  const suite = suiteOf(1);
  const context = new Uint8Array(100_000).fill(1);
  const seal = await sealer(suite, "label", context);
  for (const { publicKey, privateKey } of [await encryptionKeys(suite), await encryptionKeys(suite)]) {
    const sealed = await seal(publicKey, utf8("secret"));
    expect(await open(suite, privateKey, "label", context, sealed)).toEqual(utf8("secret"));
    await expect(open(suite, privateKey, "label", utf8(""), sealed)).rejects.toThrow("cannot be decrypted");
  }
});

test("a Welcome without the path secret that its commit set is refused", async () => {
  const { group, alice } = await threeMembers();
  const { signer, keyPackage } = await group.device(ALICE);
  const sent = await group.prepareCommit(alice, [], {
    newcomers: [{ keyPackage }],
    path: true,
    withTree: true,
  });
  const suite = suiteOf(1);
  const { welcome } = MlsMessage.decode(sent.welcome).value;
  const [{ new_member, encrypted_group_secrets: sealed }] = welcome.secrets;
  const context = welcome.encrypted_group_info;
  const secrets = GroupSecrets.decode(
    await open(suite, keyPackage.initKey, "Welcome", context, sealed),
  ).value;
  const seal = await sealer(suite, "Welcome", context);
  const plaintext = GroupSecrets.encode({ ...secrets, path_secret: null });
  const entry = {
    new_member,
    encrypted_group_secrets: await seal(keyPackage.keyPackage.init_key, plaintext),
  };
  await expect(
    Member.join(signer, { welcome: { ...welcome, secrets: [entry] }, keyPackage }, trusting),
  ).rejects.toMatchObject({ code: "invalid_path" });
});
