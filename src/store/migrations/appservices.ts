import type { Migration } from "./migration.js";

export const appservices: Migration = () => [`create index hearing_by_position on hearing (uri, position)`];
