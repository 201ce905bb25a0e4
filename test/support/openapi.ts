import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { parse } from "yaml";
import { describeOutside, outsidePath } from "./outside.js";

const DATA = "specs/matrix/data";

const ajv = new Ajv2020({ strict: false, allErrors: true, validateSchema: false, logger: false });
addFormats(ajv);
for (const [name, pattern] of Object.entries({
  "mx-user-id": /^@[^:]*:.+$/,
  "mx-room-id": /^!.+$/,
  "mx-room-alias": /^#[^:]*:.+$/,
  "mx-event-id": /^\$.+$/,
  "mx-mxc-uri": /^mxc:\/\/[^/]+\/[\w-]+$/,
  "mx-server-name": /^[\w.:[\]-]+$/,
  "mx-unpadded-base64": /^[A-Za-z0-9+/]*$/,
  "mx-urlsafe-unpadded-base64": /^[\w-]*$/,
}))
  ajv.addFormat(name, pattern);

const urlOf = (path) => pathToFileURL(outsidePath(`${DATA}/${path}`));
const readYaml = (url) => parse(readFileSync(url, "utf8"));

/** Follows every `$ref` to another file, leaving out examples, which refer to files that are not schemas. */
function inlined(node, base) {
  if (Array.isArray(node)) return node.map((item) => inlined(item, base));
  if (typeof node !== "object" || node === null) return node;
  const entries = Object.entries(node).filter(([key]) => !/^(\$ref|\$schema|examples?)$/.test(key));
  const rest = Object.fromEntries(entries.map(([key, value]) => [key, inlined(value, base)]));
  if (typeof node.$ref !== "string") return rest;
  const url = new URL(node.$ref, base);
  const steps = url.hash.split("/").slice(1);
  const target = inlined(
    steps.reduce((value, step) => value[step], readYaml(url)),
    url,
  );
  return entries.length > 0 ? { allOf: [target, rest] } : target;
}

const cache = new Map();
const once = (key, make) => cache.get(key) ?? cache.set(key, make()).get(key);

function operationsOf(api) {
  const files = readdirSync(urlOf(`api/${api}`)).filter((file) => file.endsWith(".yaml"));
  return files.flatMap((file) => {
    const url = urlOf(`api/${api}/${file}`);
    const { paths, servers } = readYaml(url);
    return Object.entries(paths).flatMap(([path, methods]) => {
      const template = servers[0].variables.basePath.default + path.trim();
      // An empty state key may be left out, with its slash.
      const source = template.replace("/{stateKey}", "(/[^/]*)?").replace(/\{\w+\}/g, "[^/]+");
      const operations = Object.entries(methods).map(([method, operation]) => ({ ...operation, method }));
      return operations.map((operation) => ({
        ...operation,
        url,
        template,
        pattern: new RegExp(`^${source}$`),
      }));
    });
  });
}

function check(name, schema, base, value) {
  const validate = once(name, () => ajv.compile(inlined(schema, base)));
  if (!validate(JSON.parse(JSON.stringify(value))))
    throw new Error(`${name}: ${ajv.errorsText(validate.errors, { dataVar: "body" })}`);
}

function operationAt(method, path, api) {
  const { pathname } = new URL(path, "http://localhost");
  const [operation] = once(api, () => operationsOf(api))
    .filter((known) => known.method === method.toLowerCase() && known.pattern.test(pathname))
    .sort((a, b) => a.template.split("{").length - b.template.split("{").length);
  if (!operation) throw new Error(`The ${api} API has no ${method} ${pathname}`);
  return operation;
}

/** Whether the specification is at hand. Without it, the checks below pass everything. */
export const hasOpenApi = existsSync(outsidePath(DATA));

/** A suite that is skipped, with a message, where the specification is absent. */
export const describeOpenApi = (name, body) => describeOutside(name, DATA, body);

/**
 * Throws unless `body` is what the specification gives for this request and status. `path` is a real path or
 * URL, from `/_matrix` on. An error with a status that the endpoint does not list must be a standard error.
 */
export function checkResponse(method, path, status, body, api = "client-server") {
  if (!hasOpenApi) return;
  const { responses, template, url } = operationAt(method, path, api);
  const schema = responses[status]?.content?.["application/json"]?.schema;
  const name = `${method.toUpperCase()} ${template} ${status}`;
  if (schema) check(name, schema, url, body);
  else if (status >= 400)
    check(name, { $ref: "error.yaml" }, urlOf("api/client-server/definitions/errors/"), body);
  else if (!responses[status]) throw new Error(`${name}: the specification has no such response`);
}

/** The same for a request's body, such as a transaction sent to an `application-service`. */
export function checkRequest(method, path, body, api = "client-server") {
  if (!hasOpenApi) return;
  const { requestBody, template, url } = operationAt(method, path, api);
  check(`${method.toUpperCase()} ${template}`, requestBody.content["application/json"].schema, url, body);
}

/** The same for an event, against the schema for its type. */
export function checkEvent(event) {
  if (hasOpenApi) check(event.type, { $ref: `${event.type}.yaml` }, urlOf("event-schemas/schema/"), event);
}
