import { compareCodePoints } from "../canonical-json.js";
import { MatrixError } from "../errors.js";
import { MEMBER, membershipOf, type Pdu, type StateLookup, THIRD_PARTY_INVITE } from "../event.js";
import { asArray, asObject, isJsonObject, type Json, type JsonObject, member } from "../json.js";
import { parsePublicKey, verifies } from "../keys.js";
import { signedText } from "../signing.js";
import { refuse, type Ruling } from "./refusal.js";

export function isThirdPartyInvite({ type, content }: Pdu): boolean {
  return type === MEMBER && content.membership === "invite" && content.third_party_invite !== undefined;
}

function sortedEntries(value: Json | undefined): [string, Json | undefined][] {
  return Object.entries(asObject(value)).sort(([a], [b]) => compareCodePoints(a, b));
}

/** Like Synapse, we try only the first signature, which also keeps the work from being keys × signatures. */
function isVouchedFor(signed: JsonObject, issued: JsonObject): boolean {
  const signatures = sortedEntries(signed.signatures).flatMap(([, byKey]) => sortedEntries(byKey));
  const [, signature] = signatures.find(([keyId]) => keyId.startsWith("ed25519:")) ?? [];
  const listed = asArray(issued.public_keys).map((entry) => member(entry, "public_key"));
  try {
    const text = signedText(signed);
    return [issued.public_key, ...listed].some((encoded) => {
      const key = parsePublicKey(encoded);
      return key !== undefined && verifies(key, text, signature);
    });
  } catch (error) {
    // What has no canonical form cannot have been signed.
    if (error instanceof MatrixError) return false;
    throw error;
  }
}

/** An invite that redeems an `m.room.third_party_invite` with an identity server's signed statement. */
export function checkThirdPartyInvite(pdu: Pdu, target: string, state: StateLookup): Ruling {
  if (membershipOf(state, target) === "ban") return refuse("third_party.banned", `${target} is banned`);

  const signed = member(pdu.content.third_party_invite, "signed");
  if (!isJsonObject(signed) || signed.mxid === undefined || typeof signed.token !== "string")
    return refuse("third_party.malformed", "third_party_invite.signed must have an mxid and a token");
  if (signed.mxid !== target) return refuse("third_party.other_user", `the signed mxid is not ${target}`);

  const issued = state.get(THIRD_PARTY_INVITE, signed.token)?.pdu;
  if (!issued) return refuse("third_party.unknown_token", "no third-party invite has this token");
  if (issued.sender !== pdu.sender)
    return refuse("third_party.other_sender", `${pdu.sender} did not issue this third-party invite`);
  if (!isVouchedFor(signed, issued.content))
    return refuse("third_party.signature", "none of the third-party invite's keys made the signature");
  return undefined;
}
