import { describe, expect, test } from "vitest";
import { analyze, can, createRoom, InputError, roomFromJson, roomToJson } from "../../src/index.js";
import { TEMPLATE_NAMES } from "../../src/policy/templates/catalog.js";
import { club, EARLY, everyMove, findingsOf, grant, roomOf } from "./support.js";

const PROFILES = ["room-policy", EARLY];
const inClub = (edit, profile) => findingsOf(roomOf(club(edit, profile)));
const errors = (findings) => findings.filter(({ severity }) => severity === "error");
const summary = (findings) =>
  findings.map(({ severity, rule, role }) => `${severity} ${rule} ${role ?? ""}`.trim());
const holders = (room, role) => [...room.participants()].filter((one) => one.role === role).length;
const without = (role, capability) => (role.can = role.can.filter((one) => one !== capability));
const openJoin = (roles, role) => grant(roles[0], ["canOpenJoin"], { 0: [role] });

function only(findings, rule) {
  const matching = findings.filter((finding) => finding.rule === rule);
  expect(matching).toHaveLength(1);
  return matching[0];
}

function template(name, edit, profile = "room-policy") {
  const file = roomToJson(
    createRoom({ uri: "mimi://a.example/r/x", owner: "alice", template: name, profile }),
  );
  edit(
    Object.fromEntries(file.components.roles_list.roles.map((role) => [role.role_name, role])),
    file.components,
  );
  return findingsOf(roomFromJson(file));
}

describe.each(PROFILES)("sound rooms in %s", (profile) => {
  test("a plain club has no finding", () => expect(inClub(undefined, profile)).toEqual([]));

  test.each(TEMPLATE_NAMES)("the %s template has nothing but dead policy, whoever is in it", (name) => {
    const options = { uri: "mimi://a.example/r/x", owner: "alice", template: name, profile };
    const ordinary = (count) => Array.from({ length: count }, (_, at) => ({ user: `u${at}` }));
    const roles = createRoom(options).roles.filter(({ role_index }) => role_index > 0);
    const everyRole = roles.map(({ role_index }) => ({ user: `in${role_index}`, role: role_index }));
    for (const participants of [[], ordinary(1), ordinary(50)])
      for (const clients of [undefined, []])
        expect(
          findingsOf(createRoom({ ...options, participants, clients })).filter(
            ({ code }) => code !== "dead_policy",
          ),
        ).toEqual([]);
    expect(errors(findingsOf(createRoom({ ...options, participants: everyRole })))).toEqual([]);
  });
});

describe("escalation", () => {
  test("a role that may rewrite the roles gives itself what it lacks", () => {
    const [finding, ...rest] = inClub((_, roles) => grant(roles[3], ["canChangeRoleDefinitions"]));
    expect(summary([finding, ...rest])).toEqual(["error role_gain 3"]);
    expect(finding.witness).toMatchObject([{ sender: { user: "mod" } }]);
    expect(can(finding.end, "mod", "canChangeUserRole")).toBe(true);
  });

  test.each([
    [
      "listed",
      1,
      (components) => components.participant_list.participants.push({ user: "hub", role_index: 5 }),
    ],
    [
      "preauthorized",
      1,
      ({ preauth_list, roles_list }) =>
        preauth_list.preauthorized_entries.push({
          claimset: [{ claim_id: { credential_type: 2, id: "cn" }, claim_value: "hub" }],
          target_role: roles_list.roles[5],
        }),
    ],
    ["still to be appointed", 2, () => {}],
  ])("the draft's policy_enforcer, %s", (_, length, place) => {
    const findings = template("strict", ({ policy_enforcer, super_admin }, components) => {
      policy_enforcer.role_capabilities.push("canChangeRoleDefinitions", "canChangePreauthorizedUserList");
      super_admin.role_capabilities = super_admin.role_capabilities.filter(
        (one) => one !== "canChangeMlsOperationalPolicies",
      );
      place(components);
    });
    expect(summary(errors(findings))).toEqual(["error role_gain 5"]);
    expect(findings[0].witness).toHaveLength(length);
    expect(findings[0].witness.at(-1).sender.type).toBe("external");
    expect(findings[0].end.roles[5].role_capabilities).toContain("canAddParticipant");
  });

  test("an administrator who can only rewrite roles opens a move into an empty one", () => {
    const findings = inClub((_, roles) => {
      without(roles[4], "canChangePreauthorizedUserList");
      roles[5] = { can: ["canChangeRoleDefinitions"] };
    });
    expect(only(findings, "role_gain").witness).toHaveLength(3);
  });

  test("a role that may rewrite the preauthorizations acts as the admin from outside", () => {
    const finding = only(
      inClub((_, roles) => grant(roles[3], ["canChangePreauthorizedUserList"])),
      "role_gain",
    );
    expect(finding).toMatchObject({
      severity: "error",
      witness: [{ sender: { user: "mod" } }, { sender: { type: "external" } }],
    });
    expect(holders(finding.end, 4)).toBe(2);
  });

  test("a role adds a second account, with a client, above itself", () => {
    const finding = only(
      inClub((_, roles) => grant(roles[2], ["canAddParticipant"], { 0: [4] })),
      "role_gain",
    );
    expect(finding).toMatchObject({
      severity: "error",
      role: 2,
      witness: [{ proposals: [{}, { type: "add" }] }],
    });
    expect(holders(finding.end, 4)).toBe(2);
  });

  test("a role promotes a participant", () => {
    const finding = only(
      inClub((_, roles) => grant(roles[3], ["canChangeUserRole"], { 2: [4] })),
      "role_gain",
    );
    expect([finding.severity, finding.witness.length, finding.end.roleOf("bob")]).toEqual(["error", 1, 4]);
  });

  test("empty roles are staffed first, in one commit", () => {
    const findings = inClub((sketch, roles) => {
      grant(roles[3], ["canChangeUserRole"], { 2: [4] });
      sketch.users = { alice: 4 };
    });
    expect(only(findings, "role_gain").witness).toHaveLength(2);
  });

  test("staffing two roles at once beats adding a second account afterwards", () => {
    const findings = inClub((sketch, roles) => {
      grant(roles[3], ["canAddParticipant", "canChangeUserRole"], { 0: [2], 2: [4] });
      sketch.users = { alice: 4 };
    });
    expect(only(findings, "role_gain").witness).toHaveLength(2);
  });

  test("a long chain of harmless roles is followed to its end", () => {
    const findings = inClub((sketch, roles) => {
      for (let role = 5; role < 25; role++)
        roles[role] = {
          can: ["canAddParticipant", "canRemoveSelf"],
          moves: { 0: [role < 24 ? role + 1 : 4], [role]: [0] },
        };
      sketch.users.first = 5;
    });
    expect(findings[0]).toMatchObject({ severity: "error", role: 5, witness: { length: 20 } });
  });

  test.each([
    ["an open join", "room-policy", (_, roles) => openJoin(roles, 3)],
    [
      "a preauthorization for everyone",
      "room-policy",
      (sketch, roles) => (grant(roles[3], ["canJoinIfPreauthorized"]), sketch.preauth.push([3])),
    ],
    [
      "a preauthorization for everyone",
      EARLY,
      (sketch, roles) => (grant(roles[3], ["canAddSelf"]), sketch.preauth.push([3])),
    ],
    ["role 0 adding users", "room-policy", (_, roles) => grant(roles[0], ["canAddParticipant"], { 0: [3] })],
  ])("an outsider gets in by %s in %s, which is reported once", (_, profile, edit) => {
    const findings = inClub(edit, profile);
    expect(errors(findings).map(({ rule }) => rule)).toEqual(["outsider_gain"]);
    expect([findings[0].witness.length, holders(findings[0].end, 3)]).toEqual([1, 2]);
  });

  test("an outsider uses what role 0 holds", () => {
    const finding = only(
      inClub((_, roles) => grant(roles[0], ["canRemoveParticipant"], { 2: [0] })),
      "outsider_gain",
    );
    expect([finding.severity, finding.end.roleOf("bob")]).toEqual(["error", undefined]);
  });

  test("an open join into an ordinary role, and claims or a code for a high one, are as meant", () => {
    const findings = inClub((sketch, roles) => {
      openJoin(roles, 2);
      grant(roles[2], ["canChangeOwnRole", "canAddParticipant"], { 0: [2] });
      grant(roles[4], ["canJoinIfPreauthorized"]);
      sketch.preauth.push([4, "board"]);
    });
    expect(findings).toEqual([]);
    expect(inClub((_, roles) => grant(roles[0], ["canUseJoinCode"], { 0: [3] }))).toEqual([]);
  });

  test("a gain that is no privilege is a warning", () => {
    const findings = inClub((sketch, roles) => {
      roles[5] = { can: ["canAddParticipant", "canRemoveSelf"], moves: { 0: [2], 5: [0] } };
      sketch.users.bot = 5;
    });
    expect(summary(findings)).toEqual(["warning role_gain 5"]);
  });

  describe("into a full role", () => {
    const full = (edit) =>
      summary(
        inClub(
          (_, roles) => (grant(roles[2], ["canAddParticipant"], { 0: [3] }), (roles[3].max = 1), edit(roles)),
        ).filter(({ code }) => code === "escalation"),
      );
    test("is a warning if a seat can come free", () =>
      expect(full(() => {})).toEqual(["warning role_gain 2"]));
    test("is an error if the attacker can free it", () =>
      expect(full((roles) => grant(roles[2], ["canRemoveParticipant"], { 3: [0] }))).toEqual([
        "error role_gain 2",
      ]));
    test("is nothing if no seat can come free", () => {
      const findings = inClub(
        (_, roles) => (grant(roles[2], ["canAddParticipant"], { 0: [4] }), (roles[4].max = 1)),
      );
      expect(findings).toEqual([]);
    });
  });

  test("a role that allows no clients is entered without one", () => {
    const findings = inClub((_, roles) => {
      roles[5] = { can: ["canDestroyRoom"], maxActive: 0 };
      grant(roles[4], ["canDestroyRoom"]);
      grant(roles[3], ["canChangeUserRole"], { 2: [5] });
    });
    const { end } = only(findings, "role_gain");
    expect([end.roleOf("bob"), end.leavesOf("bob")]).toEqual([5, []]);
  });
});

describe("ban evasion", () => {
  const mayLeave = (roles) => grant(roles[1], ["canRemoveSelf"], { 1: [0] });
  test.each([
    ["leaving and an open join", 2, "room-policy", (_, roles) => (mayLeave(roles), openJoin(roles, 2))],
    [
      "leaving and a kept code",
      2,
      "room-policy",
      (_, roles) => (mayLeave(roles), grant(roles[0], ["canUseJoinCode"], { 0: [2] })),
    ],
    [
      "changing its role",
      1,
      "room-policy",
      (sketch, roles) => (grant(roles[1], ["canChangeOwnRole"]), sketch.preauth.push([2, "acme"])),
    ],
    ["a second banned account", 2, "room-policy", (_, roles) => grant(roles[1], ["canUnBan"], { 1: [2] })],
    [
      "a second account that joins",
      2,
      "room-policy",
      (_, roles) => (openJoin(roles, 2), grant(roles[2], ["canUnBan"], { 1: [2] })),
    ],
    ["rewriting the roles", 1, "room-policy", (_, roles) => grant(roles[1], ["canChangeRoleDefinitions"])],
    [
      "rewriting the preauthorizations",
      2,
      "room-policy",
      (_, roles) => grant(roles[1], ["canChangePreauthorizedUserList"]),
    ],
    ["changing its role", 1, EARLY, (_, roles) => grant(roles[1], ["canChangeUserRole"])],
    [
      "leaving and a preauthorization",
      2,
      EARLY,
      (sketch, roles) => (
        grant(roles[1], ["canRemoveSelf", "canUnBan"]),
        grant(roles[2], ["canAddSelf"]),
        sketch.preauth.push([2, "acme"])
      ),
    ],
  ])("by %s takes %i in %s", (_, length, profile, edit) => {
    const { severity, witness, end } = only(inClub(edit, profile), "banned_returns");
    expect([severity, witness.length, end.isBanned("mallory")]).toEqual(["error", length, false]);
    expect(end.roleOf("mallory")).toBeDefined();
  });

  test("a second account takes it off the list, and a banned peer adds it again", () => {
    const findings = inClub((sketch, roles) => {
      grant(roles[1], ["canAddParticipant"], { 0: [3] });
      grant(roles[3], [], { 1: [0] });
      sketch.users.peer = 1;
    });
    expect(only(findings, "banned_returns").end.roleOf("mallory")).toBe(3);
  });

  test("someone is banned first if nobody is", () => {
    const findings = inClub(
      (sketch, roles) => (mayLeave(roles), openJoin(roles, 2), delete sketch.users.mallory),
    );
    expect(only(findings, "banned_returns").witness).toHaveLength(3);
  });

  test("leaving with no way back is a warning", () =>
    expect(summary(inClub((_, roles) => mayLeave(roles)))).toEqual(["warning banned_leaves 1"]));
});

describe("lock-out", () => {
  test.each(PROFILES)("the last administrators can leave in %s", (profile) => {
    const [finding] = inClub((sketch, roles) => ((roles[4].min = 0), (sketch.users.ann = 4)), profile);
    expect(finding).toMatchObject({ code: "lock_out", severity: "error", witness: { length: 1 } });
    expect(holders(finding.end, 4)).toBe(0);
  });

  test.each(PROFILES)("a template without its minimum in %s", (profile) => {
    const findings = template(
      "cooperative",
      ({ super_admin }) => (super_admin.minimum_participants_constraint = 0),
      profile,
    );
    expect(summary(errors(findings))).toEqual(["error no_administrator"]);
  });

  test("the last administrator can be removed by someone still to be appointed", () => {
    const findings = inClub((sketch, roles) => {
      roles[4].min = 0;
      without(roles[4], "canRemoveSelf");
      grant(roles[3], [], { 4: [0] });
      delete sketch.users.mod;
    });
    expect(only(findings, "no_administrator").witness).toHaveLength(2);
  });

  test("administrators who can only remove each other at once are a warning", () => {
    const findings = inClub((_, roles) => {
      roles[4].min = 0;
      without(roles[4], "canRemoveSelf");
    });
    expect(summary(findings)).toEqual(["warning no_administrator"]);
    expect(holders(findings[0].end, 4)).toBe(0);
  });

  test("a crowd of administrators goes in one short commit", () => {
    const findings = inClub((sketch, roles) => {
      roles[4].min = 0;
      for (let at = 0; at < 200; at++) sketch.users[`u${at}`] = 4;
      sketch.idle = Object.keys(sketch.users).slice(1);
    });
    expect(findings).toMatchObject([{ severity: "error", witness: [{ proposals: { length: 3 } }] }]);
  });

  test("a minimum of active participants, or a preauthorization, keeps the room administered", () => {
    expect(inClub((_, roles) => Object.assign(roles[4], { min: 0, minActive: 1 }))).toEqual([]);
    expect(inClub((sketch, roles) => ((roles[4].min = 0), sketch.preauth.push([4, "board"])))).toEqual([]);
  });

  test("a room that has already lost its administrators needs no witness", () =>
    expect(
      only(
        inClub((sketch) => delete sketch.users.alice),
        "no_administrator",
      ),
    ).toMatchObject({ severity: "error", witness: [] }));

  test("losing only those who can change the roles is a warning", () => {
    const findings = inClub((_, roles) => {
      roles[4].min = 0;
      roles[3].min = 1;
      grant(roles[3], ["canChangeUserRole"], { 2: [3] });
    });
    expect(summary(findings)).toEqual(["warning policy_frozen"]);
  });

  test("a participant who can neither leave nor be removed", () => {
    const trap = (moves) =>
      inClub((_, roles) => ((roles[5] = { can: ["canSendMessage"] }), grant(roles[4], [], moves)));
    const finding = only(trap({ 0: [5] }), "trapped");
    expect([finding.severity, holders(finding.end, 5)]).toEqual(["error", 1]);
    expect(trap({ 0: [5], 5: [2] })).toEqual([]);
  });
});

describe("warnings", () => {
  test.each([
    ["unreachable_role 5", (_, roles) => (roles[5] = {})],
    ["unreachable_role 5", (_, roles) => ((roles[5] = { max: 0 }), grant(roles[4], [], { 0: [5] }))],
    ["capability_without_move 3", (_, roles) => grant(roles[3], ["canBan"])],
    ["capability_without_move 0", (_, roles) => grant(roles[0], ["canOpenJoin"])],
    ["move_without_capability 2", (_, roles) => grant(roles[2], [], { 0: [2] })],
    ["shadowed_preauthorization 3", (sketch) => sketch.preauth.push([2, "a"], [3, "b", "a"], [3, "b"])],
    ["undefined_role 4", (_, roles) => grant(roles[4], [], { 9: [2] })],
    ["role_name 2", (_, roles) => (roles[2].name = { hex: "ff" })],
    ["role_name 2", (_, roles) => (roles[2].name = "é".repeat(513))],
    ["no_base_policy", (sketch) => (sketch.base = null)],
    ["outside_limit 3", (_, roles) => (roles[3].min = 2)],
    ["outside_limit 2", (_, roles) => (roles[2].maxActive = 0)],
    ["outside_limit", (sketch) => (sketch.base = { max_users: 2 })],
    ["outside_limit", (sketch) => (sketch.base = { max_clients: 2 })],
  ])("%s", (expected, edit) => expect(summary(inClub(edit))).toEqual([`warning ${expected}`]));

  test.each([
    ["impossible_limits", (sketch, roles) => ((roles[3].min = 3), (sketch.base = { max_users: 3 }))],
    ["impossible_limits", (sketch, roles) => ((roles[3].minActive = 4), (sketch.base = { max_clients: 3 }))],
    ["impossible_limits 3", (_, roles) => Object.assign(roles[3], { minActive: 2, max: 1 })],
    ["impossible_limits 1", (_, roles) => (roles[1].minActive = 1)],
    ["banned_role_name 1", (_, roles) => (roles[1].name = "Banned")],
  ])("%s, among others", (expected, edit) => expect(summary(inClub(edit))).toContain(`warning ${expected}`));

  test("a name of exactly 1,024 bytes is portable", () =>
    expect(inClub((_, roles) => (roles[2].name = "é".repeat(512)))).toEqual([]));
});

describe("bounds", () => {
  const crowded = roomOf(
    club((sketch, roles) => {
      for (let role = 5; role < 64; role++) {
        roles[role] = { can: ["canAddParticipant"], moves: { 0: [4] } };
        sketch.users[`u${role}`] = role;
      }
      roles[4].moves = everyMove(63);
    }),
  );

  test("a rule gives only so many findings, and says that there are more", () => {
    expect(analyze(crowded)).toMatchObject({
      findings: { length: 10 },
      truncated: ["role_gain"],
      complete: true,
    });
    expect(analyze(crowded, { findingsPerRule: 59 })).toMatchObject({
      findings: { length: 59 },
      truncated: [],
    });
  });

  test("a search that is cut short says so, and never invents a finding", () => {
    for (const bound of [1, 10, 100, 300, 1000]) {
      const { complete, unfinished, findings } = analyze(crowded, { bound, findingsPerRule: 99 });
      expect(complete).toBe(unfinished.length === 0);
      if (complete) expect(findings).toHaveLength(59);
      expect(findings.filter(({ rule }) => rule !== "role_gain")).toEqual([]);
    }
    expect(analyze(crowded, { bound: 1 }).complete).toBe(false);
  });

  test.each([{ bound: 0 }, { findingsPerRule: -1 }, { bounds: 1 }])("%j is refused", (options) =>
    expect(() => analyze(crowded, options)).toThrow(InputError),
  );
});
