import { basicCredentials, type Authenticator } from "../mls/credentials/authenticator.js";
import { x509Credentials } from "../mls/credentials/x509.js";
import { parse, type MlsError, type Outcome } from "../mls/errors.js";
import { DeniedError, type Judgement } from "../mls/room/judge.js";
import { GroupView, type Arrival } from "../mls/view.js";
import { TreeNodes } from "../mls/wire/tree.js";
import { denied, type Verdict } from "../policy/evaluate/authorize.js";
import { uint32 } from "../tls/scalars.js";
import { blame, Failure } from "./failure.js";
import { readSource, type Source } from "./input/source.js";
import { bytesIn, textIn } from "./input/text.js";
import { numberOrText } from "./options.js";

export interface MlsOptions {
  readonly tree?: string;
  readonly at?: string;
  readonly roots?: string;
  readonly joinCodeRole?: string;
}

/** The first denial or the last verdict, its file, and what text output must add. */
export interface Validation {
  readonly verdict: Verdict;
  readonly path: string | undefined;
  readonly notes: readonly string[];
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

/** A time without a zone is UTC, so that a verdict does not depend on the machine. */
function parseTime(text: string): number {
  const [, day, time = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  const parsed = Date.parse(`${day}T${time}${zone}`);
  // `Date` would take 30 February for a day in March.
  if (parsed >= 0 && new Date(`${day}`).toISOString().startsWith(`${day}`)) return parsed;
  throw new Failure(`--at: "${text}" is not an ISO time from 1970 on, such as 2027-01-31T12:00:00Z`);
}

async function authenticatorFor(rootsPath: string | undefined): Promise<Authenticator> {
  if (rootsPath === undefined) {
    const basic = basicCredentials(() => true);
    return (presented) =>
      presented.credential.credential_type === "x509"
        ? { refused: "an X.509 credential needs --roots" }
        : basic(presented);
  }
  const source = await readSource(rootsPath);
  return blame(source.name, () => x509Credentials([textIn(source) ?? source.bytes]));
}

async function loadView(source: Source, options: MlsOptions): Promise<GroupView> {
  const authenticate = await authenticatorFor(options.roots);
  const treeFile = options.tree === undefined ? undefined : await readSource(options.tree);
  const tree = treeFile && blame(treeFile.name, () => parse(TreeNodes, bytesIn(treeFile)));
  return blame(source.name, () => GroupView.load(bytesIn(source), { authenticate }, tree));
}

function refusalOf(error: MlsError): Verdict {
  if (error instanceof DeniedError) return denied(error.violations);
  return denied([{ reason: "invalid_message", message: error.message, code: error.code }]);
}

/** Proposals are judged by their commit, or else together at the end. */
export async function validateMessages(
  groupInfo: Source,
  paths: readonly string[],
  options: MlsOptions,
): Promise<Validation> {
  const { at, joinCodeRole: role } = options;
  const arrival: Arrival = {
    now: at === undefined ? Date.now() : parseTime(at),
    joinCodeRole:
      role === undefined ? undefined : blame("--join-code-role", () => uint32.fromJson(numberOrText(role))),
  };
  const notes =
    options.roots === undefined ? ["Note: without --roots, each basic credential is taken at its word."] : [];
  let view = await loadView(groupInfo, options);
  let last: Outcome<Judgement> | undefined;
  for (const path of paths) {
    const received = view.receive(bytesIn(await readSource(path)), arrival);
    if (!received.ok) return { verdict: refusalOf(received.error), path, notes };
    view = received.view;
    last = received.kind === "commit" ? received : undefined;
  }
  last ??= view.judgePending();
  return { verdict: last.ok ? last.verdict : refusalOf(last.error), path: paths.at(-1), notes };
}
