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

/** What `GET /thirdparty/protocol/{name}` answers. */
export type Protocol = JsonObject & { readonly instances: readonly JsonObject[] };

function readAnswer<A>(shape: s.Shape<A>, { id }: AppService, body: unknown): A {
  return s.readOr(shape, body, ({ path, problem }) => {
    const message = `The application service "${id}" answered badly: ${["body", ...path].join(".")} ${problem}`;
    return new MatrixApiError("M_UNKNOWN", message, { status: 502 });
  });
}

/** One service's description of a protocol, with IDs that tell its instances from those of other services. */
export function readProtocol(service: AppService, body: unknown): Protocol {
  const { instances, ...rest } = readAnswer(protocol, service, body);
  return {
    ...rest,
    instances: instances.map((one) => ({ ...one, instance_id: `${service.id}|${one.network_id}` })),
  };
}

/** The first service's description, with the instances of all. */
export function mergeProtocol(first: Protocol, others: readonly Protocol[]): Protocol {
  return { ...first, instances: [first, ...others].flatMap(({ instances }) => instances) };
}

/** One service's results for a `/thirdparty/user` or `/thirdparty/location` lookup. */
export function readLookup(
  kind: "user" | "location",
  service: AppService,
  body: unknown,
): readonly JsonObject[] {
  return kind === "user"
    ? readAnswer(RESULTS.user, service, body)
    : readAnswer(RESULTS.location, service, body);
}
