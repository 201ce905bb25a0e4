import { HubError } from "../../hub/errors.js";
import { StoreError } from "../../store/errors.js";
import { Failure } from "../failure.js";

/** Runs a command, for which a refusal by the hub or its database is an expected failure. */
export async function expectingRefusals(command: () => Promise<void>): Promise<void> {
  try {
    await command();
  } catch (error) {
    throw error instanceof HubError || error instanceof StoreError ? new Failure(error.message) : error;
  }
}
