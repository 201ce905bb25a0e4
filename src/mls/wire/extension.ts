import { opaque, struct, uint16, vector, type ValueOf } from "../../tls/index.js";
import { parse } from "../errors.js";
import { list } from "./list.js";

export const MLS_10 = 1;

export const ExtensionType = {
  ratchet_tree: 2,
  required_capabilities: 3,
  external_pub: 4,
  external_senders: 5,
  app_data_dictionary: 6,
  supported_wire_formats: 7,
  required_wire_formats: 8,
} as const;

/** Every client supports the extensions of RFC 9420 itself, and lists none of them. */
export const isDefaultExtension = (type: number): boolean => type >= 1 && type <= 5;

export const Extension = struct("Extension", { extension_type: uint16, extension_data: opaque });
export type Extension = ValueOf<typeof Extension>;
export const Extensions = list(Extension);

/** A list of registry values: `ComponentsList`, `WireFormats` and the fields of `Capabilities`. */
export const Codepoints = vector(uint16);

export const RequiredCapabilities = struct("RequiredCapabilities", {
  extension_types: Codepoints,
  proposal_types: Codepoints,
  credential_types: Codepoints,
});

export const ExternalPub = struct("ExternalPub", { external_pub: opaque });

export function extensionData(extensions: readonly Extension[], type: number): Uint8Array | undefined {
  return extensions.find((extension) => extension.extension_type === type)?.extension_data;
}

/** The list in `supported_wire_formats` or `required_wire_formats`. */
export function wireFormatsIn(extensions: readonly Extension[], type: number): readonly number[] {
  const data = extensionData(extensions, type);
  return data ? parse(Codepoints, data) : [];
}

/** Replaces an extension in its place, or else appends it. */
export function withExtension(
  extensions: readonly Extension[],
  extension_type: number,
  extension_data: Uint8Array,
): Extension[] {
  const at = extensions.findIndex((extension) => extension.extension_type === extension_type);
  return extensions.toSpliced(at < 0 ? extensions.length : at, 1, { extension_type, extension_data });
}
