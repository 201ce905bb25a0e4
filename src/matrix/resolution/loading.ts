import { MatrixError } from "../errors.js";
import type { RoomEvent } from "../event.js";

/** Work that pauses to ask for events by ID, so that one algorithm serves both a map and a database. */
export type Loading<Result> = Generator<readonly string[], Result, readonly RoomEvent[]>;

export const absentAuthEvent = (id: string): MatrixError =>
  new MatrixError("invalid_room", `state resolution needs the auth event ${id}, which is absent`);
