// What the log keeps of an MLS room's handshakes.
import type { Authenticator, Presented } from "../../mls/credentials/authenticator.js";
import { parse } from "../../mls/errors.js";
import { GroupView } from "../../mls/view.js";
import { Credential } from "../../mls/wire/credential.js";
import { Extensions } from "../../mls/wire/extension.js";
import type { GroupInfo } from "../../mls/wire/group-info.js";
import { senderFromJson, senderToJson } from "../../policy/json/update.js";
import { opaque, struct, uint32 } from "../../tls/index.js";
import type { JsonObject } from "../../tls/json.js";
import type { Identities } from "../room/records.js";
import { fromBase64, toBase64 } from "../room/stored.js";
import { digestOf } from "../secrets.js";

const Signed = struct("stored GroupInfo", { extensions: Extensions, signer: uint32, signature: opaque });

export const packGroupInfo = (groupInfo: GroupInfo): string => toBase64(Signed.encode(groupInfo));

export function unpackGroupInfo({ context, state }: GroupView, packed: string): GroupInfo {
  const signed = parse(Signed, fromBase64(packed));
  return { group_context: context, confirmation_tag: state.group.confirmationTag, ...signed };
}

const keyOf = ({ credential, signatureKey }: Presented): string =>
  digestOf(signatureKey, Credential.encode(credential));

export function withAuthenticator({ state }: GroupView, authenticate: Authenticator): GroupView {
  return new GroupView({ ...state, settings: { ...state.settings, authenticate } });
}

/**
 * Notes an authenticator's answers. The log keeps them, so that a room can still be loaded and audited after a
 * key has been revoked or a root replaced.
 */
export function recording(authenticate: Authenticator): {
  authenticate: Authenticator;
  identities: Identities;
} {
  const identities: Record<string, JsonObject> = {};
  return {
    identities,
    authenticate(presented) {
      const answer = authenticate(presented);
      if ("user" in answer)
        identities[keyOf(presented)] = senderToJson({ user: answer.user, claims: answer.claims });
      return answer;
    },
  };
}

export function recorded(identities: Identities): Authenticator {
  return (presented) => {
    const answer = identities[keyOf(presented)];
    return answer ? senderFromJson(answer) : { refused: "the log does not say whose it is" };
  };
}
