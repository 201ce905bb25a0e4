import { UserTable } from "../collections/user-table.js";
import type { ComponentDefinition } from "../component.js";
import type { BareProposalType } from "../profile.js";
import type { Place } from "../room/role-table.js";
import { sameUser, type User } from "../user.js";
import type { Actor } from "./actor.js";

/** The proposal that an action comes from. */
export interface Origin {
  readonly proposal: number;
  readonly actor: Actor;
}

/** A participant change. An addition is a move from outside the list, and a removal one to there. */
export interface Move {
  readonly kind: "move";
  readonly origin: Origin;
  readonly user: User;
  readonly from: Place;
  readonly to: Place;
}

export interface ClientAddition {
  readonly kind: "add_client";
  readonly origin: Origin;
  readonly user: User;
}

export interface ClientRemoval {
  readonly kind: "remove_client";
  readonly origin: Origin;
  readonly user: User;
  readonly leaf: number;
}

export interface ComponentEdit {
  readonly kind: "component";
  readonly origin: Origin;
  readonly definition: ComponentDefinition;
  /** Absent for a removal. */
  readonly update: { readonly bytes: Uint8Array; readonly value: unknown } | undefined;
}

interface BareProposal {
  readonly kind: "bare";
  readonly origin: Origin;
  readonly type: BareProposalType;
}

export type Action = Move | ClientAddition | ClientRemoval | ComponentEdit | BareProposal;

/** What an update asks for, decoded and with its indexes resolved. Most updates need none of the maps. */
export class Plan {
  readonly origins: Origin[] = [];
  readonly actions: Action[] = [];
  readonly moves: Move[] = [];
  /** The moves of users who have an earlier one. */
  readonly repeatedMoves: Move[] = [];
  /** The proposals for the participant list. */
  readonly listProposals: { readonly origin: Origin; readonly removes: boolean }[] = [];
  /** The proposals for each component but the participant list, by ID. */
  edits: Map<number, ComponentEdit[]> | undefined;
  private movesByUser: UserTable<Move> | undefined;
  private joins: Map<Actor, number | undefined> | undefined;

  /** A user's first move. */
  moveOf(user: User): Move | undefined {
    if (this.movesByUser) return this.movesByUser.get(user);
    const [only] = this.moves;
    return only && sameUser(only.user, user) ? only : undefined;
  }

  /** The role in which a sender adds itself, if it does. Remembered, since each of its proposals may ask. */
  joinedRole(actor: Actor): number | undefined {
    this.joins ??= new Map();
    if (!this.joins.has(actor)) {
      const move = this.moveOf(actor.user);
      const isJoin = move?.from === null && sameUser(move.origin.actor.user, actor.user);
      this.joins.set(actor, isJoin ? (move.to ?? undefined) : undefined);
    }
    return this.joins.get(actor);
  }

  add(action: Action): void {
    this.actions.push(action);
    if (action.kind === "move") this.addMove(action);
    if (action.kind === "component") {
      const edits = (this.edits ??= new Map<number, ComponentEdit[]>()).get(action.definition.id);
      if (edits) edits.push(action);
      else this.edits.set(action.definition.id, [action]);
    }
  }

  private addMove(move: Move): void {
    const [first] = this.moves;
    if (this.moveOf(move.user)) {
      this.repeatedMoves.push(move);
    } else if (first) {
      if (!this.movesByUser) (this.movesByUser = new UserTable()).set(first.user, first);
      this.movesByUser.set(move.user, move);
    }
    this.moves.push(move);
  }
}
