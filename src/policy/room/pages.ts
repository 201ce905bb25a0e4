// The participant list's encoded bytes, kept from one version to the next.
import { UserRolePair } from "../../components/participants.js";
import { byteLength, bytesOf } from "../../tls/bytes.js";
import { varintSize, Writer } from "../../tls/writer.js";
import type { User } from "../user.js";

/** Neighbours in the list. Any change to one of them replaces it, so `bytes` can be filled in when first needed. */
export interface Page {
  readonly users: readonly User[];
  bytes: Uint8Array | undefined;
}

/** Neighbouring pages, in an array that any change to one of them replaces. */
type Run = readonly (Page | undefined)[];

export function entrySize(user: User): number {
  const length = byteLength(user);
  return varintSize(length) + length + 4;
}

type RoleOf = (user: User) => number;

function encodePage({ users }: Page, roleOf: RoleOf): Uint8Array {
  const writer = new Writer(users.reduce((total, user) => total + entrySize(user), 0));
  for (const user of users) UserRolePair.write(writer, { user: bytesOf(user), role_index: roleOf(user) });
  return writer.finish();
}

const bytesOfPage = (page: Page, roleOf: RoleOf): Uint8Array => (page.bytes ??= encodePage(page, roleOf));

/** One view of the pages' bytes, if they lie end to end as they were read. */
function spanOf(pages: readonly Page[]): Uint8Array | undefined {
  const first = pages[0]?.bytes;
  if (first === undefined) return undefined;
  let length = 0;
  for (const { bytes } of pages) {
    if (bytes?.buffer !== first.buffer || bytes.byteOffset !== first.byteOffset + length) return undefined;
    length += bytes.length;
  }
  return new Uint8Array(first.buffer, first.byteOffset, length);
}

/** Lays the pages end to end, and has each keep its part of that in place of what it had. */
function join(pages: readonly Page[], roleOf: RoleOf): Uint8Array {
  const writer = new Writer(pages.reduce((total, page) => total + bytesOfPage(page, roleOf).length, 0));
  for (const page of pages) writer.raw(bytesOfPage(page, roleOf));
  const joined = writer.finish();
  let start = 0;
  for (const page of pages) page.bytes = joined.subarray(start, (start += bytesOfPage(page, roleOf).length));
  return joined;
}

const encodedRuns = new WeakMap<Run, Uint8Array>();

function bytesOfRun(run: Run, roleOf: RoleOf): Uint8Array {
  let bytes = encodedRuns.get(run);
  if (bytes === undefined) {
    const pages = run.filter((page) => page !== undefined);
    encodedRuns.set(run, (bytes = spanOf(pages) ?? join(pages, roleOf)));
  }
  return bytes;
}

/** Joining one run costs about as much as copying this many page by page. */
const FEW_RUNS = 8;

/** Writes the list's entries. Only pages that have changed are encoded, and a long list is copied run by run. */
export function writeRuns(writer: Writer, runs: readonly Run[], roleOf: RoleOf): void {
  for (const run of runs) {
    if (runs.length > FEW_RUNS) writer.raw(bytesOfRun(run, roleOf));
    else for (const page of run) if (page) writer.raw(bytesOfPage(page, roleOf));
  }
}
