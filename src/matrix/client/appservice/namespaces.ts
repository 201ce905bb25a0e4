import { createHash, timingSafeEqual } from "node:crypto";
import { MatrixApiError } from "../errors.js";
import * as s from "../shape.js";
import type { AppService, NamespaceKind } from "./registration.js";

/** Whether the ID is the service's own user, or in one of its namespaces. */
export function covers(service: AppService, kind: NamespaceKind, id: string): boolean {
  return id === service.sender || service.namespaces[kind].some((namespace) => namespace.matches(id));
}

/** Whether the service has the ID to itself. */
export function reserves(service: AppService, kind: NamespaceKind, id: string): boolean {
  return id === service.sender || service.namespaces[kind].some((one) => one.exclusive && one.matches(id));
}

function hasRival(
  services: readonly AppService[],
  kind: NamespaceKind,
  id: string,
  actor?: AppService,
): boolean {
  return id !== actor?.sender && services.some((service) => service !== actor && reserves(service, kind, id));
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
  if (hasRival(services, kind, id, actor))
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
  if (!covers(actor, "users", user) || hasRival(services, "users", user, actor))
    throw new MatrixApiError("M_FORBIDDEN", `The application service may not act as ${user}`);
  return user;
}
