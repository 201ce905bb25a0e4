import { MatrixError } from "../errors.js";

/** Why an event was not accepted: a stable name for the rule, such as `join.banned`, and a sentence. */
export interface Refusal {
  readonly rule: string;
  readonly message: string;
}

/** What a rule decides: a refusal, or `undefined` to allow. */
export type Ruling = Refusal | undefined;

export function refuse(rule: string, message: string): Refusal {
  return { rule, message };
}

export function throwIfRefused(ruling: Ruling): void {
  if (ruling) throw new MatrixError("forbidden", ruling.message, ruling.rule);
}
