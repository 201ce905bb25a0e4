/** Where a value sits in a struct or a JSON document: field names and list positions, outermost first. */
export type Path = readonly (string | number)[];

export function formatPath(path: Path): string {
  return path.map((step, at) => (typeof step === "number" ? `[${step}]` : at ? `.${step}` : step)).join("");
}

/** Input that cannot be used. `path` is the place and `problem` the cause; `message` has both. */
export class InputError extends Error {
  override readonly name: string = "InputError";

  constructor(
    readonly problem: string,
    readonly path: Path = [],
  ) {
    super(path.length > 0 ? `${formatPath(path)}: ${problem}` : problem);
  }

  /** The same error, seen from the structure that holds the failed one at `steps`. */
  within(...steps: Path): InputError {
    return new InputError(this.problem, [...steps, ...this.path]);
  }
}

/** Bytes that are not an encoding of the struct. `offset` counts from the start of those bytes. */
export class DecodeError extends InputError {
  override readonly name: string = "DecodeError";

  constructor(
    problem: string,
    readonly offset: number,
    path: Path = [],
  ) {
    super(problem, path);
    this.message = `at byte ${offset}${path.length > 0 ? `, in ${formatPath(path)}` : ""}: ${problem}`;
  }

  override within(...steps: Path): DecodeError {
    return new DecodeError(this.problem, this.offset, [...steps, ...this.path]);
  }
}

/** For rethrowing: paths are built as an error unwinds, so that success pays nothing for them. */
export function located(error: unknown, ...steps: Path): unknown {
  return error instanceof InputError ? error.within(...steps) : error;
}

/** Runs `work` on the value at `path`, so that its input errors name that place. */
export function atPath<A>(path: Path, work: () => A): A {
  try {
    return work();
  } catch (error) {
    throw located(error, ...path);
  }
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
