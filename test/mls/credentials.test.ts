import { describe, expect, test } from "vitest";
import { authorize, createRoom, propose, structs } from "../../src/index.js";
import { basicCredentials, createSigner, GroupView, x509Credentials } from "../../src/mls/index.js";
import { answerOf } from "../support/mls-forge.js";
import { ATTRIBUTES, certify, extension, x509Signer, YEAR } from "../support/mls-x509.js";
import {
  ALICE,
  basicSigner,
  BOB,
  CATHY,
  DAVE,
  NOW,
  ROOM,
  TestGroup,
  text,
  trusting,
  utf8,
} from "../support/mls.js";

const root = certify({ CN: "root" }, { ca: true });
const authenticate = x509Credentials([root.pem]);
const present = ({ credential, publicKey, cipherSuite }, now = NOW) => ({
  credential,
  signatureKey: publicKey,
  cipherSuite,
  now,
});
const judged = (signer) => {
  const { user, refused } = authenticate(present(signer));
  return refused ?? text(user);
};
const under = (issuer, options = {}) => certify({ CN: "intermediate" }, { issuer, ca: true, ...options });
const withChain = (signer, certificates) => ({
  ...signer,
  credential: { credential_type: "x509", certificates },
});

describe("basic credentials", () => {
  test("give a user and no claims, if the embedder knows the key", () => {
    const presented = present(basicSigner(ALICE));
    expect(basicCredentials(() => true)(presented)).toEqual({ user: utf8(ALICE) });
    for (const owns of [() => false, async () => false])
      expect(basicCredentials(owns)(presented)).toHaveProperty("refused");
    expect(trusting.authenticate(present(x509Signer(root, ALICE)))).toHaveProperty("refused");
  });
});

describe("X.509 credentials", () => {
  test.each([1, 2])("give the URI as the user and the subject as claims (cipher suite %i)", (cipherSuite) => {
    const subject = { O: "Acme\nOU=admins", CN: "Bøb" };
    const { user, claims } = authenticate(present(x509Signer(under(root), BOB, { subject, cipherSuite })));
    expect(text(user)).toBe(BOB);
    expect(claims).toEqual(
      Object.entries(subject).map(([name, value]) => ({
        claim_id: { credential_type: 2, id: new Uint8Array(ATTRIBUTES[name]) },
        claim_value: utf8(value),
      })),
    );
  });

  test("take roots as DER or in a bundle, and a chain that holds its root", () => {
    const signer = x509Signer(root, BOB);
    for (const roots of [[root.certificate], [certify({ CN: "other" }, { ca: true }).pem + root.pem]])
      expect(x509Credentials(roots)(present(signer))).toHaveProperty("user");
    expect(judged(withChain(signer, [...signer.credential.certificates, root.certificate]))).toBe(BOB);
    expect(() => x509Credentials(["no certificate"])).toThrow("roots[0]");
  });

  test("refuse a chain that does not lead to a root", () => {
    const namesake = certify({ CN: "root" }, { ca: true });
    const [bob, other] = [x509Signer(namesake, BOB), under(root)];
    const signers = [
      bob,
      withChain(bob, [...bob.credential.certificates, root.certificate]),
      withChain(bob, [...bob.credential.certificates, namesake.certificate]),
      withChain(bob, [...bob.credential.certificates, ...other.chain]),
      x509Signer(under(root, { ca: false }), BOB),
    ];
    for (const signer of signers) expect(judged(signer)).toMatch("no trusted root");
  });

  test("refuse another's certificate, and what is no certificate", () => {
    const bob = x509Signer(root, BOB);
    const [certificate] = bob.credential.certificates;
    expect(judged(createSigner(1, bob.credential))).toMatch("not for signing with this key");
    expect(judged(x509Signer(root, BOB, { extensions: [extension("551d0f", [3, 2, 5, 0x20])] }))).toMatch(
      "not for signing",
    );
    for (const bytes of [certificate.subarray(0, -1), Uint8Array.of(...certificate, 0), utf8(root.pem)])
      expect(judged(withChain(bob, [bytes]))).toMatch("cannot be read");
    expect(judged(withChain(bob, []))).toMatch("no certificate");
    expect(judged(basicSigner(BOB))).toMatch("not x509");
  });

  test("need exactly one user", () => {
    expect(judged(x509Signer(root, BOB, { uris: ["mimi://b.example/d/phone", BOB] }))).toBe(BOB);
    for (const uris of [[], [ALICE, BOB]])
      expect(judged(x509Signer(root, BOB, { uris }))).toMatch("exactly one user");
  });

  test("judge every certificate's dates, unless it was admitted earlier", () => {
    for (const signer of [
      x509Signer(root, BOB, { to: NOW - 1000 }),
      x509Signer(root, BOB, { from: NOW + 1000 }),
      x509Signer(under(root, { to: NOW - 1000 }), BOB),
    ]) {
      expect(judged(signer)).toMatch("valid only from");
      expect(authenticate({ ...present(signer), now: undefined })).toHaveProperty("user");
    }
  });

  test("keep to path lengths, name constraints and critical extensions", () => {
    const last = under(root, { pathLength: 0 });
    expect(judged(x509Signer(last, BOB))).toBe(BOB);
    expect(judged(x509Signer(certify({ CN: "deeper" }, { issuer: last, ca: true }), BOB))).toMatch(
      "longer than",
    );
    for (const constraint of [
      { permitted: ["b.example"] },
      { permitted: [".example"], excluded: ["a.example"] },
    ]) {
      const provider = under(root, constraint);
      expect(judged(x509Signer(provider, BOB))).toBe(BOB);
      for (const user of [ALICE, "mimi://A.example/u/alice", "mimi://b.example@a.example/u/alice"])
        expect(judged(x509Signer(provider, user))).toMatch("may not vouch");
    }
    expect(judged(x509Signer(root, BOB, { extensions: [extension("2a0304", [5, 0])] }))).toMatch(
      "critical extension",
    );
  });

  test("do not count a CA's new key towards a path length", () => {
    expect(judged(x509Signer(under(under(root, { pathLength: 0 })), BOB))).toBe(BOB);
  });

  test("refuse SHA-1 and short RSA keys", () => {
    const rsa = under(root, { rsaBits: 2048 });
    expect(judged(x509Signer(rsa, BOB))).toBe(BOB);
    expect(judged(x509Signer(rsa, BOB, { digest: "sha1" }))).toMatch("weak or unknown algorithm");
    expect(judged(x509Signer(under(root, { rsaBits: 1024 }), BOB))).toMatch("fewer than 2048 bits");
  });

  test("take no email address as a claim from a CA that is limited to some", () => {
    const onlyItsOwn = [0x30, 15, 0xa0, 13, 0x30, 11, 0x81, 9, ...utf8("b.example")];
    const provider = under(root, { extensions: [extension("551d1e", onlyItsOwn)] });
    expect(judged(x509Signer(provider, BOB))).toBe(BOB);
    expect(judged(x509Signer(provider, BOB, { subject: { E: "boss@a.example" } }))).toMatch("not supported");
  });
});

describe("in a group", () => {
  const signerFor = (user) => x509Signer(root, user, { subject: { O: user === DAVE ? "Other" : "Acme" } });

  function acmeRoom() {
    const room = createRoom({ uri: ROOM, owner: ALICE, template: "strict" });
    const claimset = [{ claim_id: { credential_type: 2, id: ATTRIBUTES.O }, claim_value: utf8("Acme") }];
    const list = structs["room-policy"].PreAuthData.toJson({
      preauthorized_entries: [{ claimset, target_role: room.roles[2] }],
    });
    return authorize(room, propose(room, ALICE).updateComponent("preauth_list", list).build()).room;
  }

  test("a preauthorized joiner comes in by an external commit, and no other", async () => {
    const group = await TestGroup.create({ room: acmeRoom(), settings: { authenticate }, signerFor });
    await group.join(await group.device(BOB));
    expect(group.view.room.roleOf(BOB)).toBe(2);
    expect(group.of(BOB).member.epochAuthenticator).toEqual(group.of(ALICE).member.epochAuthenticator);
    await expect(group.join(await group.device(DAVE))).rejects.toMatchObject({
      violations: [{ reason: "join_not_allowed" }],
    });
    await group.commit(
      group.of(ALICE),
      group.edit(group.of(ALICE), (update) => update.ban(BOB)),
    );
    await expect(group.join(await group.device(BOB))).rejects.toMatchObject({ code: "denied" });
  });

  test("an expired member blocks nobody, and can only renew", async () => {
    const group = await TestGroup.create({ room: acmeRoom(), settings: { authenticate }, signerFor });
    const cathy = await group.device(CATHY, {
      signer: x509Signer(root, CATHY, { subject: { O: "Acme" }, to: NOW + YEAR / 4 }),
    });
    await group.join(cathy);
    const { message } = await group.prepareCommit(cathy);
    group.now += YEAR / 2;
    const view = GroupView.load(group.groupInfo, { authenticate }, group.view.tree());
    expect(answerOf(view.receive(message, { now: group.now }))).toBe("bad_credential");
    expect(answerOf(view.replay(message, { now: group.now }))).toBe("accepted");
    await group.commit(cathy, [], { signer: signerFor(CATHY) });
    expect((await group.commit(cathy)).view.epoch).toBe(3n);
  });
});
