import {
  CREATE,
  MEMBER,
  type Pdu,
  POWER_LEVELS,
  type RoomEvent,
  roomIdOf,
  type StateLookup,
  THIRD_PARTY_INVITE,
} from "../event.js";
import { serverOf } from "../identifiers.js";
import { asString } from "../json.js";
import type { RoomVersion } from "../versions.js";
import { checkCreate, checkFederation } from "./create.js";
import { PowerLevels, requireLevel } from "./levels.js";
import { checkMembership, requireJoined } from "./membership.js";
import { checkPowerLevels } from "./power-levels.js";
import { refuse, type Ruling } from "./refusal.js";
import { checkSelection, lookupIn } from "./selection.js";
import { isThirdPartyInvite } from "./third-party.js";

/** The servers that must have signed an event. */
export function requiredSigners(pdu: Pdu): string[] {
  // A third-party invite is proved by the identity server's signature, whichever server sends it.
  const servers = isThirdPartyInvite(pdu) ? [] : [serverOf(pdu.sender)];
  const { membership, join_authorised_via_users_server: authoriser } = pdu.content;
  if (pdu.type === MEMBER && membership === "join" && authoriser !== undefined)
    servers.push(serverOf(asString(authoriser) ?? ""));
  return servers;
}

/** Whether the signatures are there. Whether they hold is checked on receipt, before any rule. */
export function checkSigners(pdu: Pdu): Ruling {
  const absent = requiredSigners(pdu).find((server) => !Object.hasOwn(pdu.signatures, server));
  if (absent === undefined) return undefined;
  return refuse("signature.missing", `the event is not signed by the server ${JSON.stringify(absent)}`);
}

/** The rules that depend on a state: `undefined` if they allow the event there. Signatures are not looked at. */
export function authorizeInState(version: RoomVersion, pdu: Pdu, state: StateLookup): Ruling {
  if (pdu.type === CREATE) return checkCreate(version, pdu);
  const create = state.get(CREATE);
  if (!create || roomIdOf(create) !== pdu.room_id)
    return refuse("create.missing", "the event does not rest on its room's create event");
  return (
    checkFederation("federate.sender", create.pdu, pdu.sender) ??
    (pdu.type === MEMBER ? checkMembership(version, pdu, state, create) : checkSending(version, pdu, state))
  );
}

function checkSending(version: RoomVersion, pdu: Pdu, state: StateLookup): Ruling {
  const { type, sender, state_key } = pdu;
  const outsider = requireJoined("send.not_joined", state, sender);
  if (outsider) return outsider;

  const levels = new PowerLevels(version, state);
  if (type === THIRD_PARTY_INVITE) return requireLevel("third_party.level", levels, sender, "invite");

  const [has, needs] = [levels.ofUser(sender), levels.toSend(pdu)];
  if (has < needs)
    return refuse("send.level", `${sender} has power level ${has}, and ${type} needs ${needs}`);
  if (state_key?.startsWith("@") && state_key !== sender)
    return refuse("send.state_key", `only ${state_key} may set state under that key`);
  return type === POWER_LEVELS ? checkPowerLevels(version, pdu, state, has) : undefined;
}

/** All the rules, against the event's own auth events: those that `authIdsOf` names, in that order. */
export function authorizeByAuthEvents(
  version: RoomVersion,
  pdu: Pdu,
  authEvents: readonly RoomEvent[],
): Ruling {
  return (
    checkSigners(pdu) ??
    checkSelection(version, pdu, authEvents.slice(0, pdu.auth_events.length)) ??
    authorizeInState(version, pdu, lookupIn(authEvents))
  );
}
