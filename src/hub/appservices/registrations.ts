import { isAccountId } from "../../bridge/user-ids.js";
import { type AppService, parseRegistration } from "../../matrix/client/appservice/registration.js";
import { atPath, InputError } from "../../tls/errors.js";

/** Reads one more service beside `services`, or throws an `InputError`. */
export function readService(json: unknown, serverName: string, services: readonly AppService[]): AppService {
  const server = { name: serverName, services, isAccount: (id: string) => isAccountId(id, serverName) };
  return parseRegistration(json, server, (problem, path) => new InputError(problem, path));
}

export function readServices(registrations: unknown, serverName: string): AppService[] {
  if (!Array.isArray(registrations)) throw new InputError("must be a list of registrations");
  const services: AppService[] = [];
  registrations.forEach((json, at) =>
    services.push(atPath([at], () => readService(json, serverName, services))),
  );
  return services;
}
