// A client's lookups of third-party protocols, users and locations, which the services answer.
import type { AppService } from "../../matrix/client/appservice/registration.js";
import {
  mergeProtocol,
  type Protocol,
  readLookup,
  readProtocol,
} from "../../matrix/client/appservice/third-party.js";
import { MatrixApiError, notFound } from "../../matrix/client/errors.js";
import type { Query } from "../../matrix/client/requests/query.js";
import { roomAlias } from "../../matrix/client/requests/rooms.js";
import * as s from "../../matrix/client/shape.js";
import type { JsonObject } from "../../matrix/json.js";
import type { Calls } from "./calls.js";
import { isSuccess, jsonOf } from "./request.js";

type Kind = "user" | "location";

/** What a client says about itself is no field of a search, and its token is never passed on. */
const NOT_FIELDS = ["access_token", "user_id", "device_id"];

export class ThirdParty {
  private readonly providers: readonly AppService[];

  constructor(
    services: readonly AppService[],
    private readonly calls: Calls,
  ) {
    this.providers = services.filter(({ url, protocols }) => url !== null && protocols.length > 0);
  }

  /** A protocol that no service describes just now is left out. */
  async protocols(): Promise<JsonObject> {
    const names = new Set(this.providers.flatMap(({ protocols }) => protocols));
    const described = [...names].map((name) =>
      this.protocol(name).then(
        (protocol) => [[name, protocol] as const],
        () => [],
      ),
    );
    return Object.fromEntries((await Promise.all(described)).flat());
  }

  async protocol(name: string): Promise<JsonObject> {
    const read = (json: unknown, service: AppService): Protocol[] => [readProtocol(service, json)];
    const [first, ...others] = await this.gather(
      this.providersOf(name),
      `protocol/${encodeURIComponent(name)}`,
      read,
    );
    if (!first) throw notFound("No application service provides this protocol");
    return mergeProtocol(first, others);
  }

  /** By the fields that a protocol defines. */
  search(kind: Kind, protocol: string, query: Query): Promise<JsonObject[]> {
    const fields = new URLSearchParams();
    for (const [name, value = ""] of Object.entries(query))
      if (!NOT_FIELDS.includes(name)) fields.set(name, value);
    return this.lookUp(kind, this.providersOf(protocol), `/${encodeURIComponent(protocol)}`, fields);
  }

  /** By a Matrix user ID or alias. */
  reverse(kind: Kind, query: Query): Promise<JsonObject[]> {
    const [name, shape] = kind === "user" ? ["userid", s.userId] : ["alias", roomAlias];
    return this.lookUp(
      kind,
      this.providers,
      "",
      new URLSearchParams([[name, s.readParam(shape, query[name], name)]]),
    );
  }

  private providersOf(protocol: string): AppService[] {
    return this.providers.filter(({ protocols }) => protocols.includes(protocol));
  }

  private async lookUp(
    kind: Kind,
    services: readonly AppService[],
    suffix: string,
    fields: URLSearchParams,
  ): Promise<JsonObject[]> {
    const path = `${kind}${suffix}${fields.size > 0 ? "?" : ""}${fields.toString()}`;
    const found = await this.gather(services, path, (json, service) => readLookup(kind, service, json));
    if (found.length === 0) throw notFound(`No third-party ${kind} was found`);
    return found;
  }

  /** Asks all at once. One's failure counts only if the others have found nothing. */
  private async gather<A>(
    services: readonly AppService[],
    path: string,
    read: (json: unknown, service: AppService) => readonly A[],
  ): Promise<A[]> {
    const ask = async (service: AppService): Promise<readonly A[]> => {
      const reply = await this.calls.make(service, { method: "GET", path: `/thirdparty/${path}` });
      if (reply.status === 404) return [];
      try {
        if (isSuccess(reply)) return read(jsonOf(reply), service);
        throw new MatrixApiError(
          "M_BAD_STATUS",
          `The application service "${service.id}" answered ${reply.status}`,
        );
      } catch (error) {
        this.calls.report(service, error);
        throw error;
      }
    };
    const results = await Promise.allSettled(services.map(ask));
    const found = results.flatMap((result) => (result.status === "fulfilled" ? result.value : []));
    const failure = results.find((result) => result.status === "rejected");
    if (failure && found.length === 0) throw failure.reason;
    return found;
  }
}
