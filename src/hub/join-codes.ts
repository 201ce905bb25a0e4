// Codes that let a stranger add itself to a room in one role. Only their hashes are stored.
import { checkJoinCode } from "../policy/content/administration.js";
import { senderFromJson, senderToJson } from "../policy/json/update.js";
import type { RoleRef } from "../policy/room/role-table.js";
import type { Change, Sender } from "../policy/update.js";
import { canonicalUser, sameUser, type User } from "../policy/user.js";
import type { Db, JoinCodeRow } from "../store/schema.js";
import { atPath } from "../tls/errors.js";
import { denial, type HubError } from "./errors.js";
import { checkStaying, isDeparting } from "./mls/pending.js";
import { parsePositive } from "./options.js";
import type { RoomDraft } from "./room/draft.js";
import type { Step } from "./room/step.js";
import { digestOf, newSecret } from "./secrets.js";

/** A join code. The hub cannot show it again. */
export interface JoinCode {
  readonly code: string;
  /** The index of the role that it is for. */
  readonly role: number;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  /** Whether it still works after someone has joined with it. */
  readonly multiuser: boolean;
}

/** One answer for every fault, so that it tells a guesser nothing. */
const invalidCode = (): HubError =>
  denial({
    reason: "join_not_allowed",
    message: "the join code is unknown, used or expired; ask for a new one",
  });

const creatorOf = ({ creator }: JoinCodeRow): Sender => senderFromJson(JSON.parse(creator));

export async function issueJoinCode(
  step: Step,
  creator: Sender,
  named: RoleRef,
  wantedMs?: number,
): Promise<JoinCode> {
  const { uri, standing } = await step.room();
  const role = typeof named === "number" ? named : standing.policy.roleTable.resolve(named);
  const verdict = checkJoinCode(standing.policy, creator, role);
  if (!verdict.allowed) throw denial(...verdict.violations);
  checkStaying(standing, creator.user);
  const { multiuser = false, expiration = 0 } = standing.policy.component("join_link_policy") ?? {};
  const longest = expiration > 0 ? 1000 * expiration : step.context.limits.joinCodeMs;
  const expiresAt =
    step.now +
    Math.min(
      longest,
      atPath(["lifetimeMs"], () => parsePositive(wantedMs ?? longest)),
    );
  const code = newSecret("mpj");
  const row = { hash: digestOf(code), uri, role, expires_at: expiresAt, multiuser: Number(multiuser) };
  const issuer = JSON.stringify(senderToJson(creator));
  step.write(({ db }) =>
    db
      .insertInto("join_codes")
      .values({ ...row, creator: issuer })
      .execute(),
  );
  return { code, role, expiresAt, multiuser };
}

/** A code is worth no more than its creator's rights are now. */
async function validCode(
  step: Step,
  { uri, standing }: RoomDraft,
  hash: string,
): Promise<JoinCodeRow | undefined> {
  const code = await step.db.selectFrom("join_codes").selectAll().where("hash", "=", hash).executeTakeFirst();
  if (code?.uri !== uri || code.expires_at <= step.now) return undefined;
  const creator = creatorOf(code);
  if (!checkJoinCode(standing.policy, creator, code.role).allowed || isDeparting(standing, creator.user))
    return undefined;
  return standing.policy.component("join_link_policy")?.multiuser ? code : { ...code, multiuser: 0 };
}

/** Throws a denial unless the code is good for this room. */
export async function findJoinCode(
  step: Step,
  draft: RoomDraft,
  code: string | Uint8Array,
): Promise<JoinCodeRow> {
  const found = await validCode(step, draft, digestOf(code));
  if (!found) throw invalidCode();
  return found;
}

async function deleteCode(db: Db, hash: string): Promise<void> {
  await db.deleteFrom("join_codes").where("hash", "=", hash).execute();
  await db.deleteFrom("join_claims").where("hash", "=", hash).execute();
}

/** Uses the code up, if these changes list its holder. */
export function spendJoinCode(step: Step, code: JoinCodeRow, holder: User, changes: readonly Change[]): void {
  const user = canonicalUser(holder);
  if (!changes.some((change) => change.type === "participant_added" && sameUser(change.user, user))) return;
  const claim = { uri: code.uri, claimant: digestOf(user) };
  step.write(({ db }) =>
    code.multiuser
      ? db
          .deleteFrom("join_claims")
          .where((eb) => eb.and(claim))
          .execute()
      : deleteCode(db, code.hash),
  );
}

/** An external commit carries no code, so the hub notes who showed one when asking for the GroupInfo. */
export async function claimJoinCode(
  step: Step,
  { uri, hash, multiuser }: JoinCodeRow,
  user: User,
): Promise<void> {
  const claimant = digestOf(user);
  const rivals = step.db.selectFrom("join_claims").select("claimant").where("hash", "=", hash);
  if (!multiuser && (await rivals.where("claimant", "!=", claimant).limit(1).executeTakeFirst()))
    throw invalidCode();
  step.write(({ db }) =>
    db
      .insertInto("join_claims")
      .values({ uri, claimant, hash })
      .onConflict((conflict) => conflict.columns(["uri", "claimant"]).doUpdateSet({ hash }))
      .execute(),
  );
}

export async function claimedJoinCode(
  step: Step,
  draft: RoomDraft,
  user: User,
): Promise<JoinCodeRow | undefined> {
  const claim = await step.db
    .selectFrom("join_claims")
    .select("hash")
    .where((eb) => eb.and({ uri: draft.uri, claimant: digestOf(user) }))
    .executeTakeFirst();
  return claim && validCode(step, draft, claim.hash);
}

/** Whoever knows a code could use it up, so may also withdraw it. Says whether there was one. */
export async function revokeJoinCode(step: Step, code: string): Promise<boolean> {
  const [{ uri }, hash] = [await step.room(), digestOf(code)];
  const found = await step.db
    .selectFrom("join_codes")
    .select("uri")
    .where("hash", "=", hash)
    .executeTakeFirst();
  if (found?.uri === uri) step.write(({ db }) => deleteCode(db, hash));
  return found?.uri === uri;
}
