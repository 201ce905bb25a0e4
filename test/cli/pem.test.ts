import { generateKeyPairSync, X509Certificate } from "node:crypto";
import { expect, test } from "vitest";
import { readCertificates, readPrivateKey } from "../../src/cli/hub/pem.js";
import { scratch } from "../support/cli.js";
import { certify } from "../support/mls-x509.js";

const { file } = scratch();
const [one, two] = ["one", "two"].map((CN) => new X509Certificate(certify({ CN }, { ca: true }).pem));
const roots = `${one}${two}`;
const { privateKey } = generateKeyPairSync("ed25519");
const key = privateKey.export({ format: "pem", type: "pkcs8" });

test.each([
  ["carriage returns", (text) => text.replaceAll("\n", "\r")],
  ["no line breaks", (text) => text.replaceAll("\n", "")],
  ["indentation", (text) => text.replace(/^/gm, "    ")],
  ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
  ["a comment in Latin-1", (text) => Buffer.from(`# Autorité\n${text}`, "latin1")],
  ["other kinds of block", (text) => (text === key ? roots + key : key + roots)],
])("PEM with %s is read whole", async (_, respell) => {
  expect(await readCertificates(file("roots.pem", respell(roots)))).toBe(roots);
  expect(await readPrivateKey(file("key.pem", respell(key)))).toBe(key);
});

test("a certificate may be in DER", async () => {
  expect(await readCertificates(file("root.der", one.raw))).toBe(`${one}`);
});

const locked = privateKey.export({ format: "pem", type: "pkcs8", cipher: "aes-128-cbc", passphrase: "word" });

test.each([
  [readCertificates, roots.slice(0, -60), /certificate 2 is damaged or cut short/],
  [readCertificates, roots.replace(/\n.{64}\n/, "\n"), /certificate 1 is damaged/],
  [readCertificates, key, /expected a certificate/],
  [readPrivateKey, roots, /expected a private key/],
  [readPrivateKey, key.slice(0, -40), /damaged or cut short/],
  [readPrivateKey, locked, /has a passphrase/],
])("what cannot be read is refused, with the cause (%#)", async (read, text, cause) => {
  await expect(read(file("bad.pem", text))).rejects.toThrow(cause);
});
