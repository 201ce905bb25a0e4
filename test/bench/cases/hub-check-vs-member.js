// One commit with a path, in a room of 500 users with a client each, on cipher suite 1. The time that a member
// running ts-mls's own code takes to decode and process it ÷ the time that GroupView.receive takes on the same
// bytes. Both start from the same epoch each time. One commit added everyone, so the tree's parents are blank and the
// path has a ciphertext for each member. The ts-mls member is the group's creator, and has its default settings.
import { deepStrictEqual } from "node:assert";
import { createRoom } from "../../../dist/index.js";
import {
  basicCredentials,
  createKeyPackage,
  createSigner,
  GroupView,
  Member,
  MlsMessage,
} from "../../../dist/mls/index.js";
import { stockMls } from "../../support/mls-stock.js";
import { compare } from "../compare.js";

export const target = { atLeast: 20 };

export async function measure() {
  const stock = await stockMls();
  const now = Date.now();
  const settings = { authenticate: basicCredentials(() => true) };
  const [owner, ...others] = Array.from({ length: 500 }, (_, at) => `mimi://a.example/u/${at}`);
  const room = createRoom({
    uri: "mimi://a.example/r/large",
    owner,
    participants: others.map((user) => ({ user })),
  });
  const signers = others.map((user) =>
    createSigner(1, { credential_type: "basic", identity: Buffer.from(user) }),
  );
  const packages = await Promise.all(
    signers.map((signer) => createKeyPackage(signer, { now, lifetimeSeconds: 86_400 })),
  );
  const adds = packages.map(({ keyPackage }) =>
    stock.add(MlsMessage.encode({ version: 1, wire_format: "mls_key_package", key_package: keyPackage })),
  );
  const { state, welcome } = await stock.commit(
    await stock.create(await stock.keyPackage(owner), room.dictionary()),
    adds,
  );

  const committer = await Member.join(signers[250], { welcome, keyPackage: packages[250] }, settings);
  const hub = GroupView.load(await committer.groupInfo({ withTree: true }), settings);
  const { message } = await committer.commit([], { now });
  const check = () => {
    const outcome = hub.receive(message, { now });
    if (!outcome.ok) throw outcome.error;
    return outcome.view;
  };
  // Both sides must do the whole job.
  const { groupContext } = (await stock.receive(state, message)).newState;
  deepStrictEqual(check().context.tree_hash, groupContext.treeHash);
  deepStrictEqual(check().context.confirmed_transcript_hash, groupContext.confirmedTranscriptHash);
  return compare(
    { label: "ts-mls member", run: () => stock.receive(state, message) },
    { label: "hub", run: check },
    { rounds: 5, iterations: 2 },
  );
}
