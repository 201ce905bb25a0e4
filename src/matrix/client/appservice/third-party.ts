import type { JsonObject } from "../../json.js";
import { MatrixApiError } from "../errors.js";
import { roomAlias } from "../requests/rooms.js";
import * as s from "../shape.js";
import type { AppService } from "./registration.js";

const protocol = s.object(
  {
    user_fields: s.listOf(s.text),
    location_fields: s.listOf(s.text),
    icon: s.text,
    field_types: s.mapOf(s.text, s.object({ regexp: s.text, placeholder: s.text }, {})),
    instances: s.listOf(
      s.object({ desc: s.text, fields: s.anyObject, network_id: s.text }, { icon: s.text }),
    ),
  },
  {},
);
const RESULTS = {
  user: s.listOf(s.object({ userid: s.userId, protocol: s.text, fields: s.anyObject }, {})),
  location: s.listOf(s.object({ alias: roomAlias, protocol: s.text, fields: s.anyObject }, {})),
};

/** The JSON with which a service answered. */
export type Answer = readonly [service: AppService, body: unknown];

function readAnswer<A>(shape: s.Shape<A>, [{ id }, body]: Answer): A {
  return s.readOr(shape, body, ({ path, problem }) => {
    const message = `The application service "${id}" answered badly: ${["body", ...path].join(".")} ${problem}`;
    return new MatrixApiError("M_UNKNOWN", message, { status: 502 });
  });
}

/** The body of `GET /thirdparty/protocol/{name}`: the first service's description, with the instances of all. */
export function mergeProtocol(answers: readonly Answer[]): JsonObject {
  const described = answers.map((answer) => ({ id: answer[0].id, ...readAnswer(protocol, answer) }));
  if (!described[0]) throw new MatrixApiError("M_NOT_FOUND", "No application service provides this protocol");
  const { user_fields, location_fields, icon, field_types } = described[0];
  const instances = described.flatMap(({ id, instances }) =>
    instances.map((instance) => ({ ...instance, instance_id: `${id}|${instance.network_id}` })),
  );
  return { user_fields, location_fields, icon, field_types, instances };
}

/** The body of a `/thirdparty/user` or `/thirdparty/location` lookup. */
export function mergeLookup(kind: "user" | "location", answers: readonly Answer[]): JsonObject[] {
  const found = answers.flatMap((answer): readonly JsonObject[] =>
    kind === "user" ? readAnswer(RESULTS.user, answer) : readAnswer(RESULTS.location, answer),
  );
  if (found.length === 0) throw new MatrixApiError("M_NOT_FOUND", `No third-party ${kind} was found`);
  return found;
}
