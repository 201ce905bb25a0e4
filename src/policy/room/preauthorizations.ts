import { Claim, type PreAuthData } from "../../components/preauth.js";
import { bytesOf } from "../../tls/bytes.js";
import { isObject, mismatch, parseList } from "../../tls/json.js";
import { keyOfBytes } from "../collections/user-table.js";

/** One fact from a sender's credential. Text stands for its UTF-8. */
export interface SenderClaim {
  readonly claim_id: { readonly credential_type: number; readonly id: string | Uint8Array };
  readonly claim_value: string | Uint8Array;
}

export function canonicalClaim({ claim_id: { credential_type, id }, claim_value }: SenderClaim): Claim {
  return { claim_id: { credential_type, id: bytesOf(id) }, claim_value: bytesOf(claim_value) };
}

/** Equal for equal claims, and only for those. */
function claimKey(claim: SenderClaim): string {
  if (!isObject(claim) || !isObject(claim.claim_id)) throw mismatch("a claim with a claim_id", claim);
  return keyOfBytes(Claim.encode(canonicalClaim(claim)));
}

/** A sender's claims, as `firstMatch` takes them. Throws an `InputError` for anything but a list of claims. */
export function claimKeys(claims: readonly SenderClaim[]): Set<string> {
  // `claimKey` checks each item.
  return new Set(parseList((claim) => claimKey(claim as SenderClaim))(claims));
}

interface Entry {
  readonly position: number;
  readonly role: number;
  readonly keys: readonly string[];
}

const NO_CLAIM = "";

/** Files each entry under its rarest claim, so that a sender meets few entries that it does not match. */
function fileEntries(data: PreAuthData): Map<string, Entry[]> {
  const entries = data.preauthorized_entries.map(({ claimset, target_role }, position) => {
    return { position, role: target_role.role_index, keys: claimset.map(claimKey) };
  });
  const uses = new Map<string, number>();
  for (const { keys } of entries) for (const key of keys) uses.set(key, (uses.get(key) ?? 0) + 1);
  const rarer = (a: string, b: string): string => ((uses.get(b) ?? 0) < (uses.get(a) ?? Infinity) ? b : a);
  const filed = new Map<string, Entry[]>();
  for (const entry of entries) {
    const key = entry.keys.reduce(rarer, NO_CLAIM);
    const file = filed.get(key);
    if (file) file.push(entry);
    else filed.set(key, [entry]);
  }
  return filed;
}

const filings = new WeakMap<PreAuthData, Map<string, Entry[]>>();

/** The role of the first entry whose claims are all among `keys`, passing over entries for the role `except`. */
export function firstMatch(
  data: PreAuthData | undefined,
  keys: ReadonlySet<string>,
  except?: number,
): number | undefined {
  if (data === undefined) return undefined;
  const filed = filings.get(data) ?? fileEntries(data);
  filings.set(data, filed);
  let first: Entry | undefined;
  for (const key of [NO_CLAIM, ...keys]) {
    const match = filed
      .get(key)
      ?.find((entry) => entry.role !== except && entry.keys.every((one) => keys.has(one)));
    if (match && match.position < (first?.position ?? Infinity)) first = match;
  }
  return first?.role;
}
