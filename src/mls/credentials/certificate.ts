// The parts of an X.509 certificate (RFC 5280) that node:crypto gives only as ambiguous text, or not at all.
import { X509Certificate } from "node:crypto";
import { bytesOf, sameBytes, toHex } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { Reader } from "../../tls/reader.js";

interface Element {
  readonly tag: number;
  readonly contents: Uint8Array;
  readonly encoding: Uint8Array;
}

/** The DER elements inside another. */
function inside(outer: Pick<Element, "contents"> | undefined): Element[] {
  const reader = new Reader(outer?.contents ?? new Uint8Array());
  const elements: Element[] = [];
  while (reader.offset < reader.end) {
    const start = reader.offset;
    const tag = reader.uint8();
    const first = reader.uint8();
    if (first === 0x80) throw new InputError("it is not in DER");
    const length = first < 0x80 ? first : unsigned(reader.take(first - 0x80));
    elements.push({
      tag,
      contents: reader.take(length),
      encoding: reader.bytes.subarray(start, reader.offset),
    });
  }
  return elements;
}

const unsigned = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 256 + byte, 0);
const hexOf = (element: Element | undefined): string => toHex(element?.contents ?? new Uint8Array());
const latin1 = (bytes: Uint8Array): string => Buffer.from(bytes).toString("latin1");

const Tag = {
  integer: 0x02,
  teletex: 0x14,
  bmp: 0x1e,
  email: 0x81,
  directoryName: 0xa4,
  uri: 0x86,
  version: 0xa0,
  extensions: 0xa3,
  pssHash: 0xa0,
  permitted: 0xa0,
  excluded: 0xa1,
};
const Oid = {
  keyUsage: "551d0f",
  subjectAltName: "551d11",
  basicConstraints: "551d13",
  nameConstraints: "551d1e",
  extendedKeyUsage: "551d25",
};

// RSA and ECDSA with SHA-256, -384 or -512, Ed25519 and Ed448.
const SOUND_SIGNATURES = /^(2a864886f70d01010[bcd]|2a8648ce3d04030[234]|2b657[01])$/;
const RSA_PSS = "2a864886f70d01010a";
const SHA_2 = /^60864801650304020[123]$/;

/** OpenSSL verifies MD5 and SHA-1 too, for which a second certificate with the same signature can be made. */
function isSoundSignature(algorithm: Element | undefined): boolean {
  const [id, parameters] = inside(algorithm);
  if (hexOf(id) !== RSA_PSS) return SOUND_SIGNATURES.test(hexOf(id));
  const hash = inside(parameters).find(({ tag }) => tag === Tag.pssHash);
  return SHA_2.test(hexOf(inside(inside(hash)[0])[0]));
}

function textOfAttribute({ tag, contents }: Element): Uint8Array {
  if (tag === Tag.bmp) return bytesOf(Buffer.from(contents).swap16().toString("utf16le"));
  return tag === Tag.teletex ? bytesOf(latin1(contents)) : contents;
}

export interface Certificate {
  readonly x509: X509Certificate;
  /** Each `id` is an OID in DER, and each `value` UTF-8. */
  readonly subject: readonly { readonly id: Uint8Array; readonly value: Uint8Array }[];
  readonly uris: readonly Uint8Array[];
  readonly maySign: boolean;
  readonly hasSoundSignature: boolean;
  readonly pathLength: number;
  readonly permittedHosts: readonly string[];
  readonly excludedHosts: readonly string[];
  readonly limitsEmail: boolean;
  /** It has a critical extension, or a constraint on subjects, that we do not apply. */
  readonly hasUnknownLimit: boolean;
}

/** Throws if `der` is not exactly one certificate. */
export function readCertificate(der: Uint8Array): Certificate {
  const x509 = new X509Certificate(der);
  if (!sameBytes(x509.raw, der)) throw new InputError("it is not in DER");
  const fields = inside(inside(inside({ contents: der })[0])[0]).filter(({ tag }) => tag !== Tag.version);
  const extensions = inside(inside(fields.find(({ tag }) => tag === Tag.extensions))[0]).map((extension) => {
    const parts = inside(extension);
    const id = hexOf(parts[0]);
    return { id, critical: parts.length === 3 && parts[1]?.contents[0] !== 0, value: parts.at(-1) };
  });
  if (new Set(extensions.map(({ id }) => id)).size < extensions.length)
    throw new InputError("it repeats an extension");
  const valueOf = (oid: string): Element | undefined =>
    inside(extensions.find(({ id }) => id === oid)?.value)[0];
  const urisIn = (names: Element[]): Uint8Array[] =>
    names.filter(({ tag }) => tag === Tag.uri).map(({ contents }) => contents);
  const subtrees = (kind: number): Element[] =>
    inside(inside(valueOf(Oid.nameConstraints)).find(({ tag }) => tag === kind)).flatMap((subtree) =>
      inside(subtree).slice(0, 1),
    );
  const [permitted, excluded] = [subtrees(Tag.permitted), subtrees(Tag.excluded)];
  const keyUsage = valueOf(Oid.keyUsage);
  const pathLength = inside(valueOf(Oid.basicConstraints)).find(({ tag }) => tag === Tag.integer);
  return {
    x509,
    subject: inside(fields[4])
      .flatMap(inside)
      .flatMap((attribute) => {
        const [id, value] = inside(attribute);
        return id && value ? [{ id: id.encoding, value: textOfAttribute(value) }] : [];
      }),
    uris: urisIn(inside(valueOf(Oid.subjectAltName))),
    maySign: !keyUsage || (keyUsage.contents[1] ?? 0) >= 0x80,
    hasSoundSignature: isSoundSignature(fields[1]),
    pathLength: pathLength ? unsigned(pathLength.contents) : Infinity,
    permittedHosts: urisIn(permitted).map(latin1),
    excludedHosts: urisIn(excluded).map(latin1),
    limitsEmail: [...permitted, ...excluded].some(({ tag }) => tag === Tag.email),
    hasUnknownLimit:
      extensions.some(({ id, critical }) => critical && !Object.values(Oid).includes(id)) ||
      [...permitted, ...excluded].some(({ tag }) => tag === Tag.directoryName),
  };
}
