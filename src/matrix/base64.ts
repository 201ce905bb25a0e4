const BASE64 = /^[A-Za-z0-9+/_-]*={0,2}$/;

export function unpadded(base64: string): string {
  const end = base64.indexOf("=");
  return end < 0 ? base64 : base64.slice(0, end);
}

export function encodeBase64(bytes: Uint8Array): string {
  return unpadded((Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes)).toString("base64"));
}

/** Exactly `length` bytes from base64, padded or not, or `undefined`. */
export function decodeBase64(text: unknown, length: number): Uint8Array | undefined {
  if (typeof text !== "string" || !BASE64.test(text)) return undefined;
  const bytes = Buffer.from(text, "base64");
  return bytes.length === length ? bytes : undefined;
}
