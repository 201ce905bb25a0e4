// A small certificate authority, which writes its own DER.
import { generateKeyPairSync, sign } from "node:crypto";
import { createSigner } from "../../src/mls/index.js";
import { NOW } from "./mls.js";

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const length =
    body.length < 0x80
      ? [body.length]
      : body.length < 0x100
        ? [0x81, body.length]
        : [0x82, body.length >> 8, body.length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const time = (ms) => der(0x17, `${new Date(ms).toISOString().replace(/\D/g, "").slice(2, 14)}Z`);
const TRUE = der(0x01, [0xff]);
const ED25519 = sequence(oid("2b6570"));

export const ATTRIBUTES = {
  CN: oid("550403"),
  O: oid("55040a"),
  OU: oid("55040b"),
  E: oid("2a864886f70d010901"),
};
export const YEAR = 365 * 86_400_000;
export const extension = (id, value, critical = true) =>
  sequence(oid(id), critical ? TRUE : [], der(0x04, value));
const nothing = der(0x05);
const RSA = {
  sha1: sequence(oid("2a864886f70d010105"), nothing),
  sha256: sequence(oid("2a864886f70d01010b"), nothing),
};
const subtrees = (tag, hosts) =>
  hosts.length > 0 ? der(tag, ...hosts.map((host) => sequence(der(0x86, host)))) : [];

/** A certificate and its key. Without an `issuer` it signs itself. `chain` leaves the root out. */
export function certify(
  subject,
  {
    issuer = undefined,
    ca = false,
    pathLength = undefined,
    uris = [],
    domain = undefined,
    from = NOW - YEAR,
    to = NOW + YEAR,
    permitted = [],
    excluded = [],
    extensions = [],
    curve = undefined,
    rsaBits = undefined,
    digest = "sha256",
  } = {},
) {
  const encodings = {
    publicKeyEncoding: { type: "spki", format: "der" },
    privateKeyEncoding: { type: "pkcs8", format: "der" },
  };
  const { publicKey, privateKey } = generateKeyPairSync(rsaBits ? "rsa" : curve ? "ec" : "ed25519", {
    modulusLength: rsaBits,
    namedCurve: curve,
    ...encodings,
  });
  const name = sequence(
    ...Object.entries(subject).map(([key, value]) => der(0x31, sequence(ATTRIBUTES[key], der(0x0c, value)))),
  );
  const all = [
    extension("551d13", sequence(ca ? TRUE : [], pathLength === undefined ? [] : der(0x02, [pathLength]))),
    uris.length > 0 ? extension("551d11", sequence(...uris.map((uri) => der(0x86, uri))), false) : [],
    domain ? extension("551d11", sequence(der(0x82, domain)), false) : [],
    permitted.length + excluded.length > 0
      ? extension("551d1e", sequence(subtrees(0xa0, permitted), subtrees(0xa1, excluded)))
      : [],
    ...extensions,
  ];
  const validity = sequence(time(from), time(to));
  const byRsa = issuer ? issuer.rsaBits : rsaBits;
  const algorithm = byRsa ? RSA[digest] : ED25519;
  const tbs = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1]),
    algorithm,
    issuer?.name ?? name,
    validity,
    name,
    publicKey,
    der(0xa3, sequence(...all)),
  );
  const signature = sign(byRsa ? digest : null, tbs, {
    key: issuer?.privateKey ?? privateKey,
    type: "pkcs8",
    format: "der",
  });
  const certificate = sequence(tbs, algorithm, der(0x03, [0], signature));
  const pem = `-----BEGIN CERTIFICATE-----\n${certificate.toString("base64").replace(/.{64}(?=.)/g, "$&\n")}\n-----END CERTIFICATE-----\n`;
  return { name, rsaBits, privateKey, certificate, pem, chain: issuer ? [certificate, ...issuer.chain] : [] };
}

/** A signer whose X.509 credential `issuer` has certified for `user`. */
export function x509Signer(issuer, user, { subject = { CN: "a user" }, cipherSuite = 1, ...options } = {}) {
  const { chain, privateKey } = certify(subject, {
    issuer,
    uris: [user],
    curve: cipherSuite === 2 ? "P-256" : undefined,
    ...options,
  });
  return createSigner(cipherSuite, { credential_type: "x509", certificates: chain }, privateKey);
}
