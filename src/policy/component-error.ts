import { LimitError } from "./limits.js";

/** The words for anything that can be thrown, even a value that throws when it is looked at. */
export function describeThrown(error: unknown): string {
  try {
    return String(error instanceof Error ? error.message : error);
  } catch {
    return "something was thrown";
  }
}

/** One of a component's own functions threw. */
export class ComponentError extends Error {
  constructor(
    readonly component: string,
    callback: string,
    cause: unknown,
  ) {
    super(`\`${callback}\` of the component ${component} failed (${describeThrown(cause)})`, { cause });
  }
}

/** Runs `work`, which calls one of a component's functions, so that a throw names both. */
export function inComponent<A>(component: string, callback: string, work: () => A): A {
  try {
    return work();
  } catch (error) {
    throw error instanceof LimitError ? error : new ComponentError(component, callback, error);
  }
}
