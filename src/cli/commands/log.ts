import type { Command } from "commander";
import type { LogOptions } from "../hub/log.js";
import { databaseOption, serverNameOption } from "../hub/options.js";
import { addCommand } from "../options.js";

export function defineLog(program: Command): void {
  addCommand(
    program,
    "log",
    "print a room's history from a hub's database",
    "mimi://a.example/r/club",
    "--verify",
  )
    .argument("[room]", "a room's URI or its Matrix room ID; without one, all rooms are listed or verified")
    .addOption(databaseOption())
    .addOption(serverNameOption())
    .option("--verify", "judge every change again, and compare the result with what is stored")
    .action(async (room: string | undefined, options: LogOptions) =>
      (await import("../hub/log.js")).log(room, options),
    );
}
