// The public API takes each struct decoded, as its bare bytes, or inside an MLSMessage.
import { sameBytes } from "../../tls/bytes.js";
import { uint16, type Codec } from "../../tls/index.js";
import { parse } from "../errors.js";
import { MLS_10 } from "./extension.js";
import { GroupInfo, Welcome } from "./group-info.js";
import { KeyPackage } from "./leaf.js";
import { expectFormat, MlsMessage, WireFormat } from "./message.js";
import { TreeNodes } from "./tree.js";

export function readAs<A>(codec: Codec<A>, input: A | Uint8Array): A {
  return input instanceof Uint8Array ? parse(codec, input) : input;
}

/** A bare GroupInfo of cipher suite 4 starts as an MLSMessage does, so only decoding tells them apart. */
function bareOrWrapped<A>(codec: Codec<A>, format: keyof typeof WireFormat): (input: A | Uint8Array) => A {
  const header = Buffer.concat([uint16.encode(MLS_10), uint16.encode(WireFormat[format])]);
  return (input) => {
    if (!(input instanceof Uint8Array)) return input;
    if (codec.decode(input).ok) return parse(codec, input);
    if (sameBytes(input.subarray(0, header.length), header))
      return parse(codec, input.subarray(header.length));
    const other = MlsMessage.decode(input);
    if (other.ok) expectFormat(other.value, format);
    return parse(codec, input);
  };
}

export const readGroupInfo = bareOrWrapped(GroupInfo, "mls_group_info");
export const readWelcome = bareOrWrapped(Welcome, "mls_welcome");
export const readKeyPackage = bareOrWrapped(KeyPackage, "mls_key_package");
export const readTree = (tree: TreeNodes | Uint8Array | undefined): TreeNodes | undefined =>
  tree && readAs(TreeNodes, tree);
