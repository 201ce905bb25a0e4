// The words in which the authorization cases are written. Each case states its own verdict, and the reference
// evaluator supplies only an allowed one's dictionary.
import { referenceVerdict } from "../../support/reference-evaluator.js";
import { readRoomFile, roomFile } from "../../support/reference-room.js";
import { CURRENT, dictionaryHex } from "../../support/reference-wire.js";
import { commit, preauth, role, smallRoom } from "../../support/small-room.js";

/**
 * Unless the setting says otherwise: ann, in role 3 with `caps` and `moves`, sends the update; bob is in
 * role 2; nobody has a client. `zero`, `banned`, `member`, `actor` and `guest` describe roles 0 to 4.
 */
function roomOf(
  profile,
  { caps, moves, zero, banned, member = {}, actor, guest, entries, unknown, ...rest },
) {
  const described = { zero, banned, member, actor: { caps, moves, ...actor }, guest };
  const room = smallRoom(profile, {
    roles: Object.entries(described).flatMap(([name, it], index) =>
      it ? [role(profile, index, it.name ?? name, it)] : [],
    ),
    users: { ann: 3, bob: 2 },
    ...(entries && { preauth_list: preauth(profile, ...entries) }),
    ...rest,
  });
  return unknown ? { dictionary: dictionaryHex({ ...room, unknown }), clients: room.clients } : room;
}

export function script(profile, vectors) {
  let heading;
  const current = profile === CURRENT;

  function add(name, reasons, { by = "ann", ...setting }, proposals) {
    const [room, update] = [roomOf(profile, setting), commit(by, ...proposals)];
    const next = reasons ? undefined : referenceVerdict(readRoomFile(room), update).room;
    const expect = reasons
      ? { allowed: false, reasons: reasons.split(" ").sort() }
      : { allowed: true, dictionary: next && roomFile(next).dictionary };
    vectors.push({ kind: "authorization", name: `${profile}/${heading}/${name}`, room, update, expect });
  }
  const allow = (name, setting, ...proposals) => add(name, undefined, setting, proposals);
  const deny = (reasons, name, setting, ...proposals) => add(name, reasons, setting, proposals);

  return {
    ...{ profile, current, allow, deny },
    row: (name) => void (heading = name),
    /** The first in `room-policy`, and the second in `app-components-00`. */
    either: (first, second) => (current ? first : second),
    /** Allowed in one profile, and denied in the other. */
    onlyIf: (allowed, reasons, name, setting, ...proposals) =>
      add(name, allowed ? undefined : reasons, setting, proposals),
    /** Two cases: allowed once role 3 also holds `capability`, and denied before. */
    needs(capability, name, setting, ...proposals) {
      allow(
        `${name}, with ${capability}`,
        { ...setting, caps: `${setting.caps ?? ""} ${capability}` },
        ...proposals,
      );
      deny("missing_capability", `${name}, without ${capability}`, setting, ...proposals);
    },
  };
}
