import { appservices } from "./appservices.js";
import { clientReads, clients, indirectRelations } from "./clients.js";
import { federation } from "./federation.js";
import type { Migration } from "./migration.js";
import { rooms } from "./rooms.js";
import { usage } from "./usage.js";

/** The schema's version is the number of these that have run. Add to the end, and never change a released one. */
export const migrations: readonly Migration[] = [
  rooms,
  clients,
  appservices,
  federation,
  clientReads,
  indirectRelations,
  usage,
];
