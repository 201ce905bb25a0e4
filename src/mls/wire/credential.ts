import { opaque, openEnumeration, select, struct, uint16, type ValueOf } from "../../tls/index.js";
import { list } from "./list.js";

export const CredentialType = { basic: 1, x509: 2 } as const;

/** Other credential types are read as one vector, which is how the registered ones are laid out. */
export const Credential = select(
  "Credential",
  { credential_type: openEnumeration("CredentialType", CredentialType, uint16) },
  "credential_type",
  { basic: { identity: opaque }, x509: { certificates: list(opaque) } },
  { data: opaque },
);
/** Who a leaf or an external sender claims to be. */
export type Credential = ValueOf<typeof Credential>;

export function credentialTypeOf({ credential_type: type }: Credential): number {
  return typeof type === "number" ? type : CredentialType[type];
}

export const ExternalSender = struct("ExternalSender", { signature_key: opaque, credential: Credential });
export type ExternalSender = ValueOf<typeof ExternalSender>;
export const ExternalSenders = list(ExternalSender);
