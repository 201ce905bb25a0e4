// The options that the hub's commands share. This file loads at each start.
import { Option } from "commander";
import type { JsonOption } from "../options.js";

export interface DatabaseOptions extends JsonOption {
  readonly serverName?: string;
  readonly database?: string;
}

export function databaseOption(): Option {
  const description = 'an SQLite file or a postgres:// URL (default: "mimi-policy.db")';
  return new Option("--database <file-or-url>", description).env("MIMI_POLICY_DATABASE");
}

export function serverNameOption(): Option {
  return new Option("--server-name <name>", "the hub's domain, and its name in Matrix");
}
