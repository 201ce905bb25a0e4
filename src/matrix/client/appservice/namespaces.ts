import { createHash, timingSafeEqual } from "node:crypto";
import { type EventDraft, MEMBER } from "../../event.js";
import { serverOf } from "../../identifiers.js";
import { MatrixApiError } from "../errors.js";
import * as s from "../shape.js";
import type { AppService, Namespace, NamespaceKind } from "./registration.js";

function isIn(service: AppService, kind: NamespaceKind, id: string, among: readonly Namespace[]): boolean {
  // A pattern never reaches another server's users.
  if (kind === "users" && serverOf(id) !== serverOf(service.sender)) return false;
  return (kind === "users" && id === service.sender) || among.some((namespace) => namespace.matches(id));
}

/** Whether the ID is in one of the service's namespaces. Ask such a service about an unknown user or alias. */
export function covers(service: AppService, kind: NamespaceKind, id: string): boolean {
  return isIn(service, kind, id, service.namespaces[kind]);
}

function rivalFor(
  services: readonly AppService[],
  kind: NamespaceKind,
  id: string,
  actor?: AppService,
): AppService | undefined {
  if (id === actor?.sender) return undefined;
  return services.find((service) => {
    const exclusive = service.namespaces[kind].filter((namespace) => namespace.exclusive);
    return service.id !== actor?.id && isIn(service, kind, id, exclusive);
  });
}

/** Throws `M_EXCLUSIVE` unless `actor`, or without one an ordinary user, may create or delete this user or alias. */
export function checkMayManage(
  services: readonly AppService[],
  kind: "users" | "aliases",
  id: string,
  actor?: AppService,
): void {
  if (actor && !covers(actor, kind, id))
    throw new MatrixApiError("M_EXCLUSIVE", `${id} is outside the application service's namespaces`);
  if (rivalFor(services, kind, id, actor))
    throw new MatrixApiError("M_EXCLUSIVE", `${id} is reserved by an application service`);
}

const digest = (token: string): Buffer => createHash("sha256").update(token).digest();

/** The service whose `as_token` this is, found in a time that tells nothing about the tokens. */
export function serviceWithToken(services: readonly AppService[], token: string): AppService | undefined {
  const given = digest(token);
  return services.find(({ asToken }) => timingSafeEqual(digest(asToken), given));
}

/** The user as whom a service acts, given a request's `user_id`. */
export function assertedUser(services: readonly AppService[], actor: AppService, userId?: string): string {
  const user = s.readParam(s.userId, userId ?? actor.sender, "user_id");
  if (!covers(actor, "users", user) || rivalFor(services, "users", user, actor))
    throw new MatrixApiError("M_FORBIDDEN", `The application service may not act as ${user}`);
  return user;
}

export interface RoomFacts {
  readonly roomId: string;
  readonly aliases: readonly string[];
  /** Joined users. It is enough to give one that the service covers, if there is one. */
  readonly joined: readonly string[];
}

/** Whether an event goes to the service. Without `event`, whether the room's typing and receipts do. */
export function isInterested(service: AppService, room: RoomFacts, event?: EventDraft): boolean {
  const isOurs = (user?: string): boolean => user !== undefined && covers(service, "users", user);
  return (
    isOurs(event?.sender) ||
    (event?.type === MEMBER && isOurs(event.state_key)) ||
    covers(service, "rooms", room.roomId) ||
    room.aliases.some((alias) => covers(service, "aliases", alias)) ||
    room.joined.some(isOurs)
  );
}
