import { sql } from "kysely";
import type { Filterable } from "../../../matrix/client/filters/parse.js";
import { NEVER_SEEN, presenceEvent, presenceStatus } from "../../../matrix/client/presence.js";
import { memberProfile } from "../../../matrix/client/profiles.js";
import { regrantedSince, seesPresence } from "../ephemeral/presence-rooms.js";
import { recordIn } from "../ephemeral/presence.js";
import { objectIn, selectIn } from "../stored.js";
import type { Pass } from "./pass.js";

/** Whose presence a client cannot know yet, changed or not. */
export interface Strangers {
  /** Whether a whole room is new to it. */
  everyone: boolean;
  readonly users: string[];
}

/** The presence of the reader and of those who share a room with the reader, oldest first. */
export async function presenceEvents(pass: Pass, { everyone, users }: Strangers): Promise<Filterable[]> {
  const { db, userId, since, now, limits } = pass;
  const visible = db
    .selectFrom("presence")
    .leftJoin("profiles", "profiles.user_id", "presence.user_id")
    .select(["presence.user_id", "record", "position", "profile"])
    .where((eb) =>
      eb.or([eb("presence.user_id", "=", userId), seesPresence(userId, sql.ref<string>("presence.user_id"))]),
    );
  // A client takes a user that it has not heard of for offline.
  const present = visible.where("state", "!=", "offline");
  const regranted = since === undefined ? [] : await regrantedSince(db, userId, since, limits.pageSize);
  const rows = [
    ...(await selectIn(regranted, (batch) => visible.where("presence.user_id", "in", batch))),
    ...(since === undefined ? [] : await visible.where("position", ">", since).execute()),
    ...(everyone
      ? await present.orderBy("position", "desc").limit(limits.pageSize).execute()
      : await selectIn(users, (batch) => present.where("presence.user_id", "in", batch))),
  ];
  const shown = new Map(rows.map((row) => [row.user_id, row]));
  // Or the client would go on showing what it heard last.
  const withdrawn = [...new Set(regranted)]
    .filter((user) => !shown.has(user))
    .map((user) => presenceEvent(user, presenceStatus(NEVER_SEEN, now, limits), {}));
  const events = [...shown.values()]
    .sort((a, b) => a.position - b.position)
    .map(({ user_id, record, profile }) =>
      presenceEvent(
        user_id,
        presenceStatus(recordIn(record), now, limits),
        memberProfile(objectIn(profile ?? "{}")),
      ),
    );
  return [...withdrawn, ...events];
}
