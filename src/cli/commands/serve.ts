import type { Command } from "commander";
import { databaseOption, serverNameOption } from "../hub/options.js";
import type { ServeOptions } from "../hub/settings.js";
import { addCommand, collect } from "../options.js";

export function defineServe(program: Command): void {
  addCommand(
    program,
    "serve",
    "run a hub",
    "--server-name a.example --port 8448",
    "--server-name a.example --tls-cert a.pem --tls-key a.key --provider-roots ca.pem --credential-roots users.pem",
  )
    .addOption(serverNameOption().makeOptionMandatory())
    .option("--port <number>", "the port; 0 takes a free one", "8008")
    .option("--host <address>", "the address to listen on", "127.0.0.1")
    .addOption(databaseOption())
    .option("--tls-cert <file>", "the hub's certificate chain in PEM, as a server and as a client")
    .option("--tls-key <file>", "its private key in PEM")
    .option(
      "--provider-roots <file>",
      "the roots of providers' certificates; without them no provider is let in",
    )
    .option("--credential-roots <file>", "accept X.509 MLS credentials under these roots")
    .option("--basic-credentials", "accept basic MLS credentials, on the word of each user's provider")
    .option("--peer <domain=url>", "where a provider's directory is; may be repeated", collect)
    .option("--discover", "look for any other provider's directory at https://DOMAIN")
    .option("--base-url <url>", "where providers reach this hub, for its directory")
    .option("--appservice <file>", "a Matrix application service's registration; may be repeated", collect)
    .option("--max-body <bytes>", "the largest request body (default: 32 MiB)")
    .option(
      "--hub-limit <name=number>",
      "one of the hub's limits, such as cachedRooms=1000; may be repeated",
      collect,
    )
    .option(
      "--mls-limit <name=number>",
      "a limit on MLS groups, such as maxPendingProposals=1000; may be repeated",
      collect,
    )
    .option(
      "--client-limit <name=number>",
      "a limit on Matrix clients, such as requestsPerMinute=600; may be repeated",
      collect,
    )
    .action(async (options: ServeOptions) => (await import("../hub/serve.js")).serve(options));
}
