// The public API takes each struct decoded, as its bare bytes, or inside an MLSMessage.
import { sameBytes } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { uint16, type Codec } from "../../tls/index.js";
import { MlsError, parse, parseInPlace } from "../errors.js";
import { MLS_10 } from "./extension.js";
import { GroupInfo, Welcome } from "./group-info.js";
import { KeyPackage } from "./leaf.js";
import { expectFormat, MlsMessage, WireFormat } from "./message.js";
import { TreeNodes } from "./tree.js";

/** A decoded struct goes through its encoding too, which checks its shape and parts it from the caller's. */
export function readAs<A>(codec: Codec<A>, input: A | Uint8Array): A {
  if (input instanceof Uint8Array) return parse(codec, input);
  try {
    return parseInPlace(codec, codec.encode(input));
  } catch (error) {
    if (!(error instanceof InputError) || error instanceof MlsError) throw error;
    throw new MlsError(
      "malformed",
      `the ${codec.name} is neither a Uint8Array nor decoded: ${error.message}`,
    );
  }
}

/**
 * The first bytes decide, since the same bytes can decode either way. A bare GroupInfo of cipher suite 4 starts
 * like an MLSMessage, but only in an MLSMessage does the version come a second time.
 */
function bareOrWrapped<A>(codec: Codec<A>, format: keyof typeof WireFormat): (input: A | Uint8Array) => A {
  const header = [MLS_10, WireFormat[format]];
  const start = Buffer.concat(
    (format === "mls_welcome" ? header : [...header, MLS_10]).map((field) => uint16.encode(field)),
  );
  return (input) => {
    if (!(input instanceof Uint8Array)) return readAs(codec, input);
    if (sameBytes(input.subarray(0, start.length), start))
      return parse(codec, input.subarray(2 * header.length));
    const other = codec.decode(input).ok ? undefined : MlsMessage.decode(input);
    if (other?.ok) expectFormat(other.value, format);
    return parse(codec, input);
  };
}

export const readGroupInfo = bareOrWrapped(GroupInfo, "mls_group_info");
export const readWelcome = bareOrWrapped(Welcome, "mls_welcome");
export const readKeyPackage = bareOrWrapped(KeyPackage, "mls_key_package");
export const readTree = (tree: TreeNodes | Uint8Array | undefined): TreeNodes | undefined =>
  tree && readAs(TreeNodes, tree);
