import { checkFederation } from "../matrix/auth/create.js";
import { canonicalJsonWithout } from "../matrix/canonical-json.js";
import { MatrixError } from "../matrix/errors.js";
import { CREATE, type EventDraft, type Pdu, type StateLookup, TOMBSTONE } from "../matrix/event.js";
import { serverOf } from "../matrix/identifiers.js";
import type { JsonObject } from "../matrix/json.js";
import type { MatrixRoom } from "../matrix/room/room.js";
import type { User } from "../policy/user.js";
import { uriField } from "./fit.js";
import { ACTOR, CLOSED } from "./names.js";
import { matrixIdOf, serviceUserId } from "./user-ids.js";

/** A place in the state, and what the policy wants there. */
export interface Wanted {
  readonly type: string;
  readonly stateKey?: string;
  readonly content: JsonObject;
  /** Whether the content says no more than an empty place does, so that it is written only to clear one. */
  readonly isBlank?: boolean;
}

export function sameContent(a: JsonObject, b: JsonObject): boolean {
  return canonicalJsonWithout(a, [ACTOR]) === canonicalJsonWithout(b, [ACTOR]);
}

/** Whether a room has been destroyed or replaced. */
export function isClosed(state: StateLookup): boolean {
  return state.get(CLOSED) !== undefined || state.get(TOMBSTONE) !== undefined;
}

/** The service user of one Matrix room, who drafts the events that the room's state lacks. */
export class Service {
  readonly id: string;
  readonly serverName: string;
  readonly state: MatrixRoom["state"];
  private readonly create: Pdu;

  constructor(readonly room: MatrixRoom) {
    const create = room.state.get(CREATE)?.pdu;
    this.serverName = serverOf(create?.sender ?? "");
    this.id = serviceUserId(this.serverName);
    if (create?.sender !== this.id)
      throw new MatrixError("invalid_room", `${room.id} was not created by a hub's service user`);
    this.create = create;
    this.state = room.state;
  }

  idOf(user: User): string {
    return matrixIdOf(user, this.serverName);
  }

  /** Whether the hub signs this user's events. */
  isLocal(id: string): boolean {
    return serverOf(id) === this.serverName;
  }

  /** A room that does not federate can hold no member event for a remote user. */
  admits(id: string): boolean {
    return checkFederation("federate.target", this.create, id) === undefined;
  }

  /** Content that names its actor: without one, the service user itself. */
  credited(content: JsonObject, actor: User | undefined): JsonObject {
    const named =
      actor === undefined ? { user_id: this.id } : { user_id: this.idOf(actor), uri: uriField(actor) };
    return { ...content, [ACTOR]: named };
  }

  draft({ type, stateKey = "", content }: Wanted, actor: User | undefined): EventDraft {
    return { type, state_key: stateKey, sender: this.id, content: this.credited(content, actor) };
  }

  /** Drafts for those places that hold something else. */
  changes(places: readonly Wanted[], actor: User | undefined): EventDraft[] {
    const differs = ({ type, stateKey, content, isBlank }: Wanted): boolean => {
      const current = this.state.get(type, stateKey);
      return current ? !sameContent(current.pdu.content, content) : !isBlank;
    };
    return places.filter(differs).map((wanted) => this.draft(wanted, actor));
  }
}
