import type { Room } from "../../policy/room/room.js";
import { InputError } from "../../tls/errors.js";
import { Budget, DEFAULT_BOUND, VERDICT_COST } from "../budget.js";
import { RoleGraph } from "../role-graph.js";

const TOO_MANY =
  "there are too many different roles to work out every move between them: the limit is about 200 that " +
  "list moves between them all or, in app-components-00, 300 different sets of powers";

/** Runs `view` with a way to make role graphs. Their size can be cubic in the roles, so it throws an `InputError` at a bound. */
export function withGraphs<View>(view: (graphOf: (room: Room) => RoleGraph) => View): View {
  const budget = new Budget(DEFAULT_BOUND * VERDICT_COST);
  const result = budget.ask("", () => view((room) => new RoleGraph(room, budget)));
  if (result === undefined) throw new InputError(TOO_MANY);
  return result;
}
