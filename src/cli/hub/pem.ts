// OpenSSL passes over a block that it cannot read, so certificates and keys are read here and handed on in one spelling.
import { createPrivateKey, X509Certificate } from "node:crypto";
import { Failure } from "../failure.js";
import { readSource } from "../input/source.js";
import { textIn } from "../input/text.js";

const BLOCK = /-----BEGIN ([A-Z\d ]+)-----([^-]*)(-----END \1-----)?/g;

/** The blocks whose label ends in `kind`, however their lines are broken or indented. */
function blocksIn(text: string, kind: string): string[] {
  return [...text.matchAll(BLOCK)]
    .filter(([, label]) => label?.endsWith(kind))
    .map(([, label, body = "", end = ""]) => {
      const lines = body.replace(/\s/g, "").match(/.{1,64}/g) ?? [];
      return [`-----BEGIN ${label}-----`, ...lines, end, ""].join("\n");
    });
}

/** Takes PEM, or one certificate in DER. Gives PEM. */
export async function readCertificates(path: string): Promise<string> {
  const source = await readSource(path);
  // A comment between the blocks may be in any code page.
  const blocks = blocksIn(textIn(source) ?? Buffer.from(source.bytes).toString("latin1"), "CERTIFICATE");
  const read = (block: string | Uint8Array, problem: string): string => {
    try {
      return new X509Certificate(block).toString();
    } catch {
      throw new Failure(`${source.name}: ${problem}`);
    }
  };
  if (blocks.length === 0) return read(source.bytes, "expected a certificate in PEM or DER");
  return blocks.map((block, at) => read(block, `certificate ${at + 1} is damaged or cut short`)).join("");
}

export async function readPrivateKey(path: string): Promise<string> {
  const source = await readSource(path);
  const text = textIn(source) ?? Buffer.from(source.bytes).toString("latin1");
  if (/BEGIN ENCRYPTED|Proc-Type: 4,ENCRYPTED/.test(text))
    throw new Failure(`${source.name}: the key has a passphrase; remove it with \`openssl pkey\``);
  const [block] = blocksIn(text, "PRIVATE KEY");
  if (block === undefined) throw new Failure(`${source.name}: expected a private key in PEM`);
  try {
    createPrivateKey(block);
  } catch {
    throw new Failure(`${source.name}: the key is damaged or cut short`);
  }
  return block;
}
