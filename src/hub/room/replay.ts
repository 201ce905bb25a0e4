// Takes a room through one entry of its log, judging it as it was judged then. Loading and the audit share this.
import type { Received } from "../../mls/view.js";
import { checkDestroyRoom } from "../../policy/content/administration.js";
import { authorize } from "../../policy/evaluate/authorize.js";
import { senderFromJson, updateFromJson } from "../../policy/json/update.js";
import type { Change } from "../../policy/update.js";
import { canonicalUser, type User, userFromJson } from "../../policy/user.js";
import type { ChangeRow } from "../../store/schema.js";
import { denial } from "../errors.js";
import { recorded, unpackGroupInfo, withAuthenticator } from "../mls/stored.js";
import { evict } from "./evict.js";
import { type Identities, type LogRecord, readRecord } from "./records.js";
import { following, type Group, type Standing, Users } from "./standing.js";
import { fromBase64, reading } from "./stored.js";

export interface Replayed {
  readonly standing: Standing;
  readonly changes: readonly Change[];
  /** Its sender, where it has one. */
  readonly actor?: User;
}

function groupOf({ group }: Standing): Group {
  if (!group) throw new Error("it is a handshake message, in a room that has no MLS group");
  return group;
}

function replayHandshake(
  { view }: Group,
  message: string,
  record: { readonly identities: Identities; readonly joinCodeRole?: number },
  now: number,
): Received & { ok: true } {
  const then = withAuthenticator(view, recorded(record.identities));
  const outcome = then.replay(fromBase64(message), { now, joinCodeRole: record.joinCodeRole });
  if (!outcome.ok) throw outcome.error;
  return { ...outcome, view: withAuthenticator(outcome.view, view.state.settings.authenticate) };
}

function replayRecord(standing: Standing, record: LogRecord, time: number): Replayed {
  const { policy } = standing;
  if (standing.isDestroyed) throw new Error("the room had been destroyed");
  switch (record.kind) {
    case "updated": {
      if (standing.group) throw new Error("it is a bare update, in a room that only MLS may change");
      const update = updateFromJson(record.update, policy);
      const verdict = authorize(policy, update);
      if (!verdict.allowed) throw denial(...verdict.violations);
      return {
        standing: { ...standing, policy: verdict.room },
        changes: verdict.changes,
        actor: update.sender.user,
      };
    }
    case "proposed": {
      let group = groupOf(standing);
      for (const message of record.messages) {
        const { kind, view } = replayHandshake(group, message, record, time);
        if (kind !== "proposal") throw new Error("it holds a commit");
        group = { ...group, view };
      }
      return { standing: following(standing, group), changes: [] };
    }
    case "committed": {
      const outcome = replayHandshake(groupOf(standing), record.message, record, time);
      if (outcome.kind !== "commit") throw new Error("it holds no commit");
      const group = { view: outcome.view, groupInfo: unpackGroupInfo(outcome.view, record.groupInfo) };
      return {
        standing: following(standing, group),
        changes: outcome.verdict.changes,
        actor: canonicalUser(outcome.sender.user),
      };
    }
    case "evicted": {
      const { room, changes } = evict(policy, record.users.map(userFromJson), userFromJson(record.actor));
      return { standing: { ...standing, policy: room }, changes };
    }
    case "barred":
      return { standing: { ...standing, barred: new Users(record.users.map(userFromJson)) }, changes: [] };
    case "destroyed": {
      const verdict = record.sender && checkDestroyRoom(policy, senderFromJson(record.sender));
      if (verdict && !verdict.allowed) throw denial(...verdict.violations);
      return { standing: { ...standing, isDestroyed: true }, changes: [] };
    }
    default:
      throw new Error(`a record of the kind ${record.kind} cannot come here`);
  }
}

/** `revision` is the standing's. Throws a `HubError` if the entry does not follow from it. */
export function replay(standing: Standing, revision: number, row: ChangeRow): Replayed {
  return reading(row, () => {
    if (row.revision !== revision + 1) throw new Error(`revision ${revision + 1} is missing`);
    return replayRecord(standing, readRecord(row), row.time);
  });
}
