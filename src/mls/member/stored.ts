import { opaque, optional, struct, uint16, uint32, uint64, vector, type ValueOf } from "../../tls/index.js";
import type { SecretTree } from "../crypto/ts-mls.js";
import { parse } from "../errors.js";
import { formatVersion, restoreRoomGroup, saveRoomGroup } from "../room/stored.js";
import { Credential } from "../wire/credential.js";
import type { Membership } from "./commit.js";
import type { MemberSettings } from "./start.js";

const keys = { publicKey: opaque, privateKey: opaque };

const SavedRatchet = struct("SavedRatchet", {
  secret: opaque,
  generation: uint32,
  unused: vector(struct("SkippedKey", { generation: uint32, secret: opaque })),
});

const SavedMember = struct("saved member", {
  format: formatVersion(1),
  view: opaque,
  signer: struct("SavedSigner", { cipherSuite: uint16, credential: Credential, ...keys }),
  leaf: uint32,
  nodeKeys: vector(struct("SavedKeys", keys)),
  schedule: struct("SavedSchedule", {
    senderDataSecret: opaque,
    exporterSecret: opaque,
    externalSecret: opaque,
    confirmationKey: opaque,
    membershipKey: opaque,
    resumptionPsk: opaque,
    epochAuthenticator: opaque,
    initSecret: opaque,
  }),
  resumption: vector(struct("SavedPsk", { epoch: uint64, psk: opaque })),
  encryptionSecret: optional(opaque),
  secretTree: vector(struct("SavedRatchets", { handshake: SavedRatchet, application: SavedRatchet })),
});

type Ratchet = SecretTree[number]["application"];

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
  const { messageKeys } = secrets;
  const isSeed = messageKeys instanceof Uint8Array;
  return SavedMember.encode({
    ...secrets,
    format: 1,
    view: saveRoomGroup(state),
    signer,
    encryptionSecret: isSeed ? messageKeys : null,
    secretTree: isSeed
      ? []
      : messageKeys.map((node) => ({
          handshake: saveRatchet(node.handshake),
          application: saveRatchet(node.application),
        })),
  });
}

export function restoreMembership(bytes: Uint8Array, settings: MemberSettings): Membership {
  const { view, signer, leaf, nodeKeys, schedule, resumption, encryptionSecret, secretTree } = parse(
    SavedMember,
    bytes,
  );
  const messageKeys =
    encryptionSecret ??
    secretTree.map((node) => ({
      handshake: restoreRatchet(node.handshake),
      application: restoreRatchet(node.application),
    }));
  return {
    state: restoreRoomGroup(view, settings),
    signer,
    psks: settings.psks,
    secrets: { leaf, nodeKeys, schedule, resumption, messageKeys },
  };
}
