import { X509Certificate } from "node:crypto";
import { sameBytes, textOf, toHex } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { suiteOf } from "../crypto/suite.js";
import { CredentialType } from "../wire/credential.js";
import type { Authenticator, Presented } from "./authenticator.js";
import { readCertificate, type Certificate } from "./certificate.js";

const MAX_CHAIN = 8;
const LEAST_RSA_BITS = 2048;
const EMAIL_ADDRESS = "06092a864886f70d010901";
const PEM = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

function readRoots(root: string | Uint8Array, at: number): Certificate[] {
  const blocks = (typeof root === "string" ? root : textOf(root))?.match(PEM) ?? [root];
  try {
    return blocks.map((block) => readCertificate(new X509Certificate(block).raw));
  } catch {
    throw new InputError("this is not a certificate in PEM or DER", ["roots", at]);
  }
}

/** A certificate may name a device beside its user. */
function userOf({ uris }: Certificate): Uint8Array | undefined {
  const users =
    uris.length === 1 ? uris : uris.filter((uri) => /^mimi:\/\/[^/]+\/u\//.test(textOf(uri) ?? ""));
  return users.length === 1 ? users[0] : undefined;
}

/** RFC 5280, section 4.2.1.10: a constraint is a host, or with a leading dot a domain. */
function mayName({ permittedHosts, excludedHosts }: Certificate, user: Uint8Array): boolean {
  if (permittedHosts.length + excludedHosts.length === 0) return true;
  const host = /^[a-z][a-z\d+.-]*:\/\/((?:[a-z\d-]+\.)*[a-z\d-]+)(?::\d+)?(?:\/|$)/.exec(
    textOf(user)?.toLowerCase() ?? "",
  )?.[1];
  if (host === undefined) return false;
  const matches = (name: string): boolean =>
    name.startsWith(".") ? host.endsWith(name.toLowerCase()) : host === name.toLowerCase();
  return !excludedHosts.some(matches) && (permittedHosts.length === 0 || permittedHosts.some(matches));
}

function issued({ x509: issuer }: Certificate, { x509: subject }: Certificate): boolean {
  return issuer.ca && subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
}

/** `path` runs from the holder's certificate to a root. */
function problemWith(
  path: readonly Certificate[],
  user: Uint8Array,
  now: number | undefined,
): string | undefined {
  const claimsEmail = path[0]?.subject.some(({ id }) => toHex(id) === EMAIL_ADDRESS);
  // A CA's new key, certified by its old one, does not lengthen the chain.
  let depth = 0;
  for (const [at, certificate] of path.entries()) {
    const { validFrom, validTo, subject, issuer, publicKey } = certificate.x509;
    if (now !== undefined && !(Date.parse(validFrom) <= now && now < Date.parse(validTo) + 1000))
      return `certificate ${at} is valid only from ${validFrom} to ${validTo}`;
    if (at < path.length - 1 && !certificate.hasSoundSignature)
      return `certificate ${at} is signed with a weak or unknown algorithm`;
    if ((publicKey.asymmetricKeyDetails?.modulusLength ?? Infinity) < LEAST_RSA_BITS)
      return `certificate ${at} has a key of fewer than ${LEAST_RSA_BITS} bits`;
    if (certificate.hasUnknownLimit || (certificate.limitsEmail && claimsEmail))
      return `certificate ${at} has a critical extension or a constraint that is not supported`;
    if (depth > certificate.pathLength) return `the chain is longer than certificate ${at} permits`;
    if (at > 0 && subject !== issuer) depth++;
    if (at > 0 && !mayName(certificate, user))
      return `certificate ${at} may not vouch for that user's domain`;
  }
  return undefined;
}

function judge(
  chain: readonly Certificate[],
  roots: readonly Certificate[],
  presented: Presented,
): ReturnType<Authenticator> {
  const [holder] = chain;
  if (!holder) return { refused: "it holds no certificate" };
  const { scheme } = suiteOf(presented.cipherSuite);
  if (!scheme.isSameKey(presented.signatureKey, holder.x509.publicKey) || !holder.maySign)
    return { refused: "its certificate is not for signing with this key" };
  const user = userOf(holder);
  if (!user) return { refused: "its subject alternative name does not hold exactly one user's URI" };

  let refused = "its chain leads to no trusted root";
  for (const [at, certificate] of chain.entries()) {
    for (const root of roots) {
      const isRoot = sameBytes(root.x509.raw, certificate.x509.raw);
      if (!isRoot && !issued(root, certificate)) continue;
      const problem = problemWith([...chain.slice(0, isRoot ? at : at + 1), root], user, presented.now);
      if (problem === undefined) {
        const claims = holder.subject.map(({ id, value }) => ({
          claim_id: { credential_type: CredentialType.x509, id },
          claim_value: value,
        }));
        return { user, claims };
      }
      refused = problem;
    }
    const issuer = chain[at + 1];
    if (!issuer || !issued(issuer, certificate)) break;
  }
  return { refused };
}

/**
 * X.509 credentials whose chain leads to one of `roots` (PEM, which may hold several, or DER). The user is
 * the URI in the subject alternative name. Each attribute of the subject is a claim, whose ID is its OID in DER.
 */
export function x509Credentials(roots: readonly (string | Uint8Array)[]): Authenticator {
  const trusted = roots.flatMap(readRoots);
  return (presented) => {
    const { credential } = presented;
    if (credential.credential_type !== "x509")
      return { refused: `its type is ${credential.credential_type}, not x509` };
    if (credential.certificates.length > MAX_CHAIN)
      return { refused: `its chain has more than ${MAX_CHAIN} certificates` };
    try {
      return judge(credential.certificates.map(readCertificate), trusted, presented);
    } catch {
      // OpenSSL parses some parts, such as the key, only when asked for them.
      return { refused: "one of its certificates cannot be read" };
    }
  };
}
