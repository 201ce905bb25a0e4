// A token is a point in the hub's one stream, just after the write at its position. So it holds in every process.
import { MatrixApiError } from "../../../matrix/client/errors.js";

export interface Token {
  readonly position: number;
  /** In a `/sync`'s `next_batch`, the position of the last to-device message in that response. */
  readonly delivered?: number;
}

export function writeToken(position: number, delivered?: number): string {
  return delivered === undefined ? `s${position}` : `s${position}_${delivered}`;
}

/** `head` is the stream's position, and `name` the parameter's. */
export function readToken(text: string, name: string, head: number): Token {
  const [, position, delivered] = /^s(\d{1,15})(?:_(\d{1,15}))?$/.exec(text) ?? [];
  if (position === undefined || Math.max(Number(position), Number(delivered ?? 0)) > head)
    throw new MatrixApiError("M_INVALID_PARAM", `${name} is not a token that this server gave out`);
  return { position: Number(position), delivered: delivered === undefined ? undefined : Number(delivered) };
}

export function positionOf(text: string | undefined, name: string, head: number): number | undefined {
  return text === undefined ? undefined : readToken(text, name, head).position;
}
