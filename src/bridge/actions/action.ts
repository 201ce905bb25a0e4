import type { JsonObject } from "../../matrix/json.js";
import type { RoleRef } from "../../policy/room/role-table.js";
import type { Sender, Update } from "../../policy/update.js";
import type { MemberDetails } from "../member-content.js";
import type { Occasion } from "../member.js";

/** What a Matrix user asks for. `sender` and `target` are Matrix IDs, and the caller has authenticated the sender. */
export type MatrixAction = { readonly sender: string } & Pick<Sender, "claims" | "joinCodeRole"> &
  (
    | (MemberDetails &
        (
          | { readonly type: "join"; readonly role?: RoleRef }
          | { readonly type: "leave" | "knock" }
          | { readonly type: "invite"; readonly target: string; readonly role?: RoleRef }
          | { readonly type: "kick" | "ban" | "unban"; readonly target: string }
          | { readonly type: "role"; readonly target: string; readonly role: RoleRef }
        ))
    | { readonly type: "name" | "topic"; readonly text: string }
    /** An `mxc://` URI, or empty text for no avatar. */
    | { readonly type: "avatar"; readonly url: string }
    /** The whole of a new `m.room.power_levels`. */
    | { readonly type: "power_levels"; readonly content: JsonObject }
  );

export type ActionOf<Type extends MatrixAction["type"]> = MatrixAction & { readonly type: Type };

/** An action that goes no further. It is `forbidden` as things stand, or `inexpressible` as an update. */
export interface Refused {
  readonly kind: "refused";
  readonly reason: "forbidden" | "inexpressible";
  readonly message: string;
}

/** What an action means for the policy. */
export type Translation =
  /** For `authorize` to judge and, if it is allowed, `projectVerdict` to write. */
  | { readonly kind: "update"; readonly update: Update }
  /** It is allowed and changes no policy. `projectAction` writes its events, if it has any. */
  | { readonly kind: "matrix_only" }
  | Refused;

export const MATRIX_ONLY: Translation = { kind: "matrix_only" };

export const forbidden = (message: string): Refused => ({ kind: "refused", reason: "forbidden", message });
export const inexpressible = (message: string): Refused => ({
  kind: "refused",
  reason: "inexpressible",
  message,
});

/** The Matrix ID whose membership or role an action is about. */
export function subjectOf(action: MatrixAction): string {
  return "target" in action ? action.target : action.sender;
}

export function occasionOf(action: MatrixAction): Occasion {
  const { reason, isDirect, profile }: MemberDetails & Pick<MatrixAction, "type"> = action;
  const endsKnock = action.type === "leave" || action.type === "kick";
  return { reason, isDirect, profile, joins: action.type === "join", endsKnock };
}
