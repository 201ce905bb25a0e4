import { readService } from "../../hub/appservices/registrations.js";
import type { AppService, AppServiceRegistration } from "../../matrix/client/appservice/registration.js";
import { Failure } from "../failure.js";
import { parseDocument } from "../input/document.js";
import { readSource } from "../input/source.js";
import { requireText } from "../input/text.js";

/** A syntax error may quote the text, as it does for a token that starts with `*` or `!`. */
function withoutTokens(message: string, text: string): string {
  const tokens = Array.from(text.matchAll(/_token["']?\s*:\s*(\S+)/g), ([, token = ""]) => token);
  const parts = tokens.flatMap((token) => token.match(/[\w-]{4,}/g) ?? []);
  return parts.reduce((rest, part) => rest.replaceAll(part, "…"), message);
}

async function readValue<A>(path: string, parse: (json: unknown) => A): Promise<A> {
  const source = await readSource(path);
  const text = requireText(source);
  // Once for the syntax alone, whose errors are the only ones that quote a value.
  await parseDocument(source, () => undefined, text).catch((error: unknown) => {
    if (!(error instanceof Failure)) throw error;
    throw new Failure(source.name + withoutTokens(error.message.slice(source.name.length), text));
  });
  return parseDocument(source, parse, text);
}

/** Checks each file as the hub will, so that a fault is reported with its line and column. */
export async function readRegistrations(
  paths: readonly string[],
  serverName: string,
): Promise<AppServiceRegistration[]> {
  const services: AppService[] = [];
  const registrations: AppServiceRegistration[] = [];
  const parse = (json: unknown): AppServiceRegistration => {
    services.push(readService(json, serverName, services));
    // `readService` has checked its shape.
    return json as AppServiceRegistration;
  };
  for (const path of paths) registrations.push(await readValue(path, parse));
  return registrations;
}
