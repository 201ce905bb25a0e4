import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";

/**
 * The domain in a request's `From: mimi@DOMAIN` header, if the connection's client certificate was verified and
 * names that domain. The server needs `requestCert` and a `ca`.
 */
export function certifiedProvider(socket: Socket, from: string | undefined): string | undefined {
  const domain = /^mimi@([a-z\d][a-z\d.-]*)$/i.exec(from ?? "")?.[1]?.toLowerCase();
  if (domain === undefined || !(socket instanceof TLSSocket) || !socket.authorized) return undefined;
  const named = socket
    .getPeerX509Certificate()
    ?.checkHost(domain, { subject: "never", partialWildcards: false });
  return named === undefined ? undefined : domain;
}
