import { covers } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import type { Db } from "../../store/schema.js";
import { Sight } from "../client/read/sight.js";

async function isShutOut(db: Db, roomId: string, user: string): Promise<boolean> {
  const sight = await Sight.of(db, roomId, user);
  return sight.membershipAt() === "ban" || (sight.membershipAt() === "join" && !sight.isListening);
}

/**
 * Whether a service is sent all that happens in a room, because its namespaces have the room's ID or an alias. Only
 * the service can delete an exclusive alias, so a room ends that claim by shutting out the user who made it.
 */
export async function claims(db: Db, service: AppService, roomId: string): Promise<boolean> {
  if (covers(service, "rooms", roomId)) return true;
  if (service.namespaces.aliases.length === 0) return false;
  const rows = await db
    .selectFrom("aliases")
    .select(["alias", "creator"])
    .where("room_id", "=", roomId)
    .execute();
  const creators = rows
    .filter(({ alias }) => covers(service, "aliases", alias))
    .map(({ creator }) => creator);
  for (const creator of new Set(creators)) if (!(await isShutOut(db, roomId, creator))) return true;
  return false;
}
