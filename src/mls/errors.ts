import { decodeOrThrow, type Codec } from "../tls/codec.js";
import { DecodeError, InputError } from "../tls/errors.js";

/** Why an MLS object was refused. */
export type MlsErrorCode =
  | "malformed"
  | "unsupported"
  | "limit_exceeded"
  | "wrong_group"
  | "wrong_epoch"
  | "group_ended"
  | "replayed"
  | "unknown_sender"
  | "bad_signature"
  | "bad_credential"
  | "expired"
  | "invalid_leaf"
  | "invalid_tree"
  | "invalid_path"
  | "invalid_proposal"
  | "unknown_proposal"
  | "invalid_group_info"
  | "invalid_room"
  | "dictionary_changed"
  | "user_changed"
  | "operational_policy"
  | "denied"
  | "not_released"
  | "bad_tag"
  | "undecryptable"
  | "unknown_psk";

/** An MLS object that was refused. Whatever refused it is unchanged. */
export class MlsError extends InputError {
  override readonly name: string = "MlsError";

  constructor(
    readonly code: MlsErrorCode,
    problem: string,
    /** The references of the proposals at fault, where those are known. */
    readonly references: readonly Uint8Array[] = [],
  ) {
    super(problem);
  }
}

/** `new Uint8Array` and ts-mls would take text or a number for as many zeros. */
export function checkedBytes(name: string, value: Uint8Array): Uint8Array {
  if (!((value instanceof Uint8Array) satisfies boolean))
    throw new MlsError("malformed", `the ${name} must be a Uint8Array`);
  return value;
}

/** Decodes a copy of `bytes`, so that the caller may reuse its buffer. */
export function parse<A>(codec: Codec<A>, bytes: Uint8Array): A {
  return parseInPlace(codec, new Uint8Array(checkedBytes(codec.name, bytes)));
}

/** For bytes that are ours already, and may be large. */
export function parseInPlace<A>(codec: Codec<A>, bytes: Uint8Array): A {
  try {
    return decodeOrThrow(codec, bytes);
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new MlsError("malformed", `the ${codec.name} does not decode: ${error.message}`);
  }
}

/** The result of checking what someone else sent. */
export type Outcome<A> = ({ readonly ok: true } & A) | Refusal;

export interface Refusal {
  readonly ok: false;
  readonly error: MlsError;
}

export function refusal(error: unknown): Refusal {
  if (error instanceof MlsError) return { ok: false, error };
  throw error;
}

export function attempt<A extends object>(work: () => A): Outcome<A> {
  try {
    return { ok: true, ...work() };
  } catch (error) {
    return refusal(error);
  }
}
