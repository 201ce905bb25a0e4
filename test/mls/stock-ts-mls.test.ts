import { expect, test } from "vitest";
import { createRoom } from "../../src/index.js";
import { createKeyPackage, Member, MlsMessage } from "../../src/mls/index.js";
import { stockAdd, stockCommit, stockCreate, stockKeyPackage, stockReceive } from "../support/mls-stock.js";
import { accepted, ALICE, basicSigner, ROOM, trusting, utf8 } from "../support/mls.js";

test("our member shares a group with one that runs ts-mls's own commit code", async () => {
  // ts-mls reads the clock itself.
  const now = Date.now();
  const signer = basicSigner(ALICE);
  const keyPackage = await createKeyPackage(signer, { now, lifetimeSeconds: 86_400 });
  const published = MlsMessage.encode({
    version: 1,
    wire_format: "mls_key_package",
    key_package: keyPackage.keyPackage,
  });
  const created = await stockCreate(
    await stockKeyPackage(ALICE),
    createRoom({ uri: ROOM, owner: ALICE }).dictionary(),
  );
  const invitation = await stockCommit(created, [stockAdd(published)]);
  let theirs = invitation.state;
  let ours = await Member.join(signer, { welcome: invitation.welcome, keyPackage }, trusting);

  const third = { type: "add", keyPackage: (await stockKeyPackage(ALICE)).bytes };
  for (const intents of [[third], [{ type: "remove", leaf: 2 }]]) {
    const sent = await ours.commit(intents, { now, path: true });
    const reply = await stockCommit((await stockReceive(theirs, sent.message)).newState);
    theirs = reply.state;
    ours = accepted(await sent.member.receive(reply.message, { now })).member;
    expect(ours.epochAuthenticator).toEqual(theirs.keySchedule.epochAuthenticator);
  }
  expect((await stockReceive(theirs, (await ours.encrypt(utf8("hello"))).message)).message).toEqual(
    utf8("hello"),
  );
});
