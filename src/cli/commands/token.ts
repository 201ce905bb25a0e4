import type { Command } from "commander";
import { databaseOption, serverNameOption } from "../hub/options.js";
import type { TokenOptions } from "../hub/token.js";
import { addCommand } from "../options.js";

export function defineToken(program: Command): void {
  addCommand(
    program,
    "token",
    "print a new bearer token for a user of a hub",
    "@alice:a.example --server-name a.example",
    "mimi://a.example/u/bob --server-name a.example --revoke",
  )
    .argument("<user>", "a Matrix ID or a URI; mimi://DOMAIN is a provider, which speaks for all its users")
    .addOption(serverNameOption().makeOptionMandatory())
    .addOption(databaseOption())
    .option("--device <id>", "the device that the token is for (default: a new one)")
    .option("--revoke", "revoke the user's tokens instead, or with --device that device's")
    .action(async (user: string, options: TokenOptions) =>
      (await import("../hub/token.js")).token(user, options),
    );
}
