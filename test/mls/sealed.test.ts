import { Aes128Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from "@hpke/core";
import { beforeAll, expect, test } from "vitest";
import { suiteOf, unsignedPart } from "../../src/mls/crypto/suite.js";
import {
  GroupInfoRequest,
  refuseGroupInfo,
  releaseGroupInfo,
  requestGroupInfo,
} from "../../src/mls/index.js";
import { GroupInfoResponse } from "../../src/mls/wire/sealed.js";
import { toHex } from "../../src/tls/bytes.js";
import { opaque } from "../../src/tls/index.js";
import { answerOf, flipped } from "../support/mls-forge.js";
import { accepted, basicSigner, BOB, CATHY, DAVE, NOW, ROOM, threeMembers, utf8 } from "../support/mls.js";

let group;
beforeAll(async () => {
  const members = await threeMembers({ room: { template: "strict" } });
  group = members.group;
  await group.commit(
    members.alice,
    group.edit(members.alice, (update) => update.ban(CATHY)),
  );
  await group.propose(members.bob, { type: "self_remove" });
});

const release = (request, more = {}) =>
  releaseGroupInfo(group.view, request, {
    roomId: ROOM,
    groupInfo: group.groupInfo,
    hub: group.hub,
    now: NOW,
    ...more,
  });
const ask = (user, more = {}) => requestGroupInfo(basicSigner(user), { roomId: ROOM, ...more });

test("a participant's new device gets the GroupInfo, the tree and the pending proposals", async () => {
  const asking = await ask(BOB);
  const { response, requester } = accepted(await release(asking.request));
  expect(requester.user).toEqual(utf8(BOB));
  expect(toHex(response)).not.toContain(toHex(group.view.context.tree_hash));
  const { groupInfo, tree, pending } = accepted(await asking.open(response));
  expect(groupInfo.group_context).toEqual(group.view.context);
  expect(tree).toEqual(group.view.state.group.tree.toNodes());
  expect(pending).toEqual(group.view.pending().map(({ message, receivedAt }) => ({ message, receivedAt })));
});

test("it is released only to someone whom the policy would let in", async () => {
  const answer = async (user, joinCodeRole) =>
    (await release((await ask(user, { joiningCode: "code" })).request, { joinCodeRole })).error?.code;
  expect([await answer(DAVE), await answer(DAVE, 4), await answer(CATHY, 2)]).toEqual([
    "denied",
    "denied",
    "denied",
  ]);
  expect(await answer(DAVE, 2)).toBeUndefined();
});

test("a request must be whole and signed", async () => {
  const { request } = await ask(BOB);
  const decoded = GroupInfoRequest.decode(request).value;
  expect(
    answerOf(await release({ ...decoded, groupInfoPublicKey: flipped(decoded.groupInfoPublicKey) })),
  ).toBe("bad_signature");
  expect(answerOf(await release({ ...decoded, joiningCode: utf8("added") }))).toBe("bad_signature");
  expect(answerOf(await release(request.subarray(0, -1)))).toBe("malformed");
  expect(
    answerOf(await release((await requestGroupInfo(basicSigner(BOB, 2), { roomId: ROOM })).request)),
  ).toBe("unsupported");
});

test("a response opens only for its requester and room, and only from the group's hub", async () => {
  const asking = await ask(BOB);
  const opened = async (more) =>
    answerOf(await asking.open(accepted(await release(asking.request, more)).response));
  expect(await opened({ roomId: `${ROOM}2` })).toBe("wrong_group");
  expect(await opened({ hub: basicSigner("mimi://a.example") })).toBe("unknown_sender");
  const { response } = await release(asking.request);
  expect(answerOf(await (await ask(BOB)).open(response))).toBe("undecryptable");
  expect(answerOf(await asking.open(flipped(response, 200)))).toBe("bad_signature");
  expect(toHex(refuseGroupInfo(ROOM, "notAuthorized"))).toBe(`011c${toHex(utf8(ROOM))}02`);
  expect(answerOf(await asking.open(refuseGroupInfo(ROOM, "noSuchRoom")))).toBe("not_released");
});

test("another implementation's requester, which signs no presence byte, opens it with plain HPKE", async () => {
  const hpke = new CipherSuite({
    kem: new DhkemX25519HkdfSha256(),
    kdf: new HkdfSha256(),
    aead: new Aes128Gcm(),
  });
  const [keys, signer] = [await hpke.kem.generateKeyPair(), basicSigner(BOB)];
  const request = {
    protocol: "mls10",
    cipher_suite: 1,
    requestingSignatureKey: signer.publicKey,
    requestingCredential: signer.credential,
    groupInfoPublicKey: new Uint8Array(await hpke.kem.serializePublicKey(keys.publicKey)),
    joiningCode: utf8("code"),
  };
  const signature = suiteOf(1).sign(
    signer.privateKey,
    "GroupInfoRequestTBS",
    unsignedPart(GroupInfoRequest, request),
  );
  const sealed = GroupInfoResponse.decode(accepted(await release({ ...request, signature })).response).value
    .encrypted_groupinfo_and_tree;
  const info = Uint8Array.of(
    ...opaque.encode(utf8("MLS 1.0 GroupInfo and ratchet_tree encryption")),
    ...opaque.encode(utf8(ROOM)),
  );
  const plaintext = await hpke.open(
    { recipientKey: keys, enc: sealed.kem_output.slice().buffer, info: info.buffer },
    sealed.ciphertext.slice().buffer,
  );
  expect(toHex(new Uint8Array(plaintext))).toMatch(
    new RegExp(`^${toHex(group.groupInfo.subarray(4))}01${toHex(group.view.tree())}`),
  );
});
