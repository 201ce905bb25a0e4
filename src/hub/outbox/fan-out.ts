// The outbox's entries for MIMI providers: a queue for each provider and room.
import { canonicalUser, type User } from "../../policy/user.js";
import type { HubContext } from "../context.js";
import type { Transport } from "../options.js";
import type { Step } from "../room/step.js";
import type { Courier } from "./dispatcher.js";

export const PROVIDER = "provider";

export function providersOfClients(
  context: HubContext,
  clients: readonly { readonly user: User }[],
): Set<string> {
  return new Set(clients.flatMap(({ user }) => context.providerOf(canonicalUser(user)) ?? []));
}

export function fanOut(step: Step, uri: string, providers: ReadonlySet<string>, payload: Uint8Array): void {
  for (const destination of providers) step.outbox.push({ kind: PROVIDER, destination, lane: uri, payload });
}

export function providerCourier(transport: Transport): Courier {
  return ({ destination: provider, lane: room, payloads, signal }) =>
    transport.notify({ provider, room, body: Buffer.concat(payloads), signal });
}
