import {
  defineCodec,
  opaque,
  struct,
  uint16,
  uint32,
  uint64,
  vector,
  type ValueOf,
} from "../../tls/index.js";
import { checkedBytes, parse, parseInPlace } from "../errors.js";
import { formatVersion, restoreRoomGroup, saveRoomGroup } from "../room/stored.js";
import { Credential } from "../wire/credential.js";
import type { Membership } from "./commit.js";
import type { Ratchet } from "./secret-tree.js";
import type { MemberSettings } from "./start.js";

/** Read as a copy. A view would keep every saved secret alive, and reachable, for as long as any one is. */
const copied = defineCodec<Uint8Array>({ ...opaque, read: (reader) => new Uint8Array(opaque.read(reader)) });

const keys = { publicKey: copied, privateKey: copied };

const SavedRatchet = struct("SavedRatchet", {
  secret: copied,
  generation: uint32,
  unused: vector(struct("SkippedKey", { generation: uint32, secret: copied })),
});

const SavedMember = struct("saved member", {
  format: formatVersion(1),
  view: opaque,
  signer: struct("SavedSigner", { cipherSuite: uint16, credential: Credential, ...keys }),
  leaf: uint32,
  nodeKeys: vector(struct("SavedKeys", keys)),
  schedule: struct("SavedSchedule", {
    senderDataSecret: copied,
    exporterSecret: copied,
    externalSecret: copied,
    confirmationKey: copied,
    membershipKey: copied,
    resumptionPsk: copied,
    epochAuthenticator: copied,
    initSecret: copied,
  }),
  resumption: vector(struct("SavedPsk", { epoch: uint64, psk: copied })),
  unopened: vector(struct("SavedSubtree", { node: uint32, secret: copied })),
  ratchets: vector(struct("SavedSender", { sender: uint32, ratchet: SavedRatchet })),
});

function saveRatchet({ secret, generation, unusedGenerations }: Ratchet): ValueOf<typeof SavedRatchet> {
  const unused = Object.entries(unusedGenerations).map(([skipped, key]) => ({
    generation: Number(skipped),
    secret: key,
  }));
  return { secret, generation, unused };
}

function restoreRatchet({ secret, generation, unused }: ValueOf<typeof SavedRatchet>): Ratchet {
  return {
    secret,
    generation,
    unusedGenerations: Object.fromEntries(unused.map((key) => [key.generation, key.secret])),
  };
}

export function saveMembership({ state, signer, secrets }: Membership): Uint8Array {
  const { unopened, ratchets } = secrets.messageKeys;
  return SavedMember.encode({
    ...secrets,
    format: 1,
    view: saveRoomGroup(state),
    signer,
    unopened: [...unopened].map(([node, secret]) => ({ node, secret })),
    ratchets: [...ratchets].map(([sender, ratchet]) => ({ sender, ratchet: saveRatchet(ratchet) })),
  });
}

export function restoreMembership(bytes: Uint8Array, settings: MemberSettings): Membership {
  const { view, signer, leaf, nodeKeys, schedule, resumption, unopened, ratchets } = parseInPlace(
    SavedMember,
    checkedBytes(SavedMember.name, bytes),
  );
  const messageKeys = {
    unopened: new Map(unopened.map(({ node, secret }) => [node, secret])),
    ratchets: new Map(ratchets.map(({ sender, ratchet }) => [sender, restoreRatchet(ratchet)])),
  };
  return {
    state: restoreRoomGroup(view, settings),
    signer: { ...signer, credential: parse(Credential, Credential.encode(signer.credential)) },
    psks: settings.psks,
    secrets: { leaf, nodeKeys, schedule, resumption, messageKeys },
  };
}
