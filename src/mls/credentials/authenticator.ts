import type { SenderClaim } from "../../policy/room/preauthorizations.js";
import { bytesOf } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { MlsError } from "../errors.js";
import type { Moment } from "../group/group.js";
import type { Credential, ExternalSender } from "../wire/credential.js";

/** Whom a credential stands for, and what its issuer says of them. */
export interface Identity {
  readonly user: Uint8Array;
  readonly claims: readonly SenderClaim[];
}

/** A credential, with the key that its holder signs with. */
export interface Presented {
  readonly credential: Credential;
  readonly signatureKey: Uint8Array;
  readonly cipherSuite: number;
  /** Milliseconds since 1970. Undefined for a credential that the group admitted earlier: do not judge its dates. */
  readonly now: number | undefined;
}

/**
 * The embedder's authentication service: says whose a credential is, or why it is refused. The hub and
 * every member must give the same answers, or the group splits.
 */
export type Authenticator = (
  presented: Presented,
) =>
  | { readonly user: string | Uint8Array; readonly claims?: readonly SenderClaim[] }
  | { readonly refused: string };

export function identify(
  authenticate: Authenticator,
  cipherSuite: number,
  holder: ExternalSender,
  now: Moment,
): Identity {
  const misuse = (): InputError =>
    new InputError("it must be a function that returns { user } or { refused }, and no promise", [
      "authenticate",
    ]);
  if (typeof authenticate !== "function") throw misuse();
  const answer = authenticate({
    credential: holder.credential,
    signatureKey: holder.signature_key,
    cipherSuite,
    now,
  });
  if (!(answer instanceof Object)) throw misuse();
  if ("refused" in answer) throw new MlsError("bad_credential", `a credential is refused: ${answer.refused}`);
  if (typeof answer.user !== "string" && !(answer.user instanceof Uint8Array)) throw misuse();
  if (answer.user.length === 0) throw new MlsError("bad_credential", "a credential names no user");
  return { user: new Uint8Array(bytesOf(answer.user)), claims: answer.claims ?? [] };
}

/**
 * Basic credentials, whose identity is the user. Anyone can write any name in one, so `owns` must say
 * whether the key is that user's, and they never give claims.
 */
export function basicCredentials(
  owns: (user: Uint8Array, signatureKey: Uint8Array) => boolean,
): Authenticator {
  return ({ credential, signatureKey }) => {
    if (credential.credential_type !== "basic")
      return { refused: `its type is ${credential.credential_type}, not basic` };
    // Strictly, so that the promise of an async `owns` is no yes.
    return owns(credential.identity, signatureKey) === true
      ? { user: credential.identity }
      : { refused: "its key is not known to be its user's" };
  };
}
