import type { PreAuthRoleEntry } from "../../components/preauth.js";
import type { Role } from "../../components/roles.js";
import { encodeProposal } from "../../policy/json/update.js";
import type { Sender } from "../../policy/update.js";
import { bytesOf } from "../../tls/bytes.js";
import { OwnMoves } from "../own-moves.js";
import type { PolicyComponent } from "../probe.js";
import type { RoleGraph } from "../role-graph.js";
import { judge, type Scene } from "./scene.js";
import type { Step } from "./step.js";

const BASIC_CREDENTIAL = 1;

function replace(
  scene: Scene,
  graph: RoleGraph,
  sender: Sender,
  [component, value]: [PolicyComponent, unknown],
  gist: string,
): Scene | undefined {
  const bytes = encodeProposal(scene.room.registry.named(component), value);
  const step: Step = [{ kind: "proposal", sender, proposal: { type: "app_data_update", bytes }, gist }];
  const verdict = judge(scene.room, step, graph.budget);
  return verdict?.allowed ? scene.after(step, verdict.room) : undefined;
}

/** The scene after a sender replaces one role's definition, if it may. */
export function redefine(
  scene: Scene,
  graph: RoleGraph,
  sender: Sender,
  role: Role,
  gist: string,
): Scene | undefined {
  const roles = scene.room.roles.map((old) => (old.role_index === role.role_index ? role : old));
  return replace(scene, graph, sender, ["roles_list", { roles }], `rewrites the roles so that ${gist}`);
}

/** The scene after a sender preauthorizes a claim of its choice for a role, and what that claim lets a user do. */
export function preauthorize(
  scene: Scene,
  graph: RoleGraph,
  sender: Sender,
  role: number,
): { scene: Scene; own: OwnMoves } | undefined {
  const target_role = graph.roles.get(role)?.definition;
  if (target_role === undefined) return undefined;
  const claim_id = { credential_type: BASIC_CREDENTIAL, id: bytesOf("chosen-for") };
  const entry: PreAuthRoleEntry = {
    claimset: [{ claim_id, claim_value: bytesOf(`role ${role}`) }],
    target_role,
  };
  const preauthorized_entries = [
    entry,
    ...(scene.room.component("preauth_list")?.preauthorized_entries ?? []),
  ];
  const gist = `preauthorizes a claim of its choice for ${graph.roles.label(role)}`;
  const next = replace(scene, graph, sender, ["preauth_list", { preauthorized_entries }], gist);
  return next && { scene: next, own: new OwnMoves(graph, { claimsets: [entry.claimset] }, next.room) };
}
