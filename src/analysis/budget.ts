/** What one call of `authorize` counts for. A look at one move between roles counts 1. */
export const VERDICT_COST = 200;

/** In verdicts, for each check. */
export const DEFAULT_BOUND = 200_000;

/** A question within a check may spend this part of the bound, so that a hard one leaves enough for the rest. */
const SHARE_OF_INNER_QUESTION = 1 / 16;

/** Told of each question as it is asked, and whether it is part of another. */
export type Watcher = (question: string, isInner: boolean) => void;

class BoundReached extends Error {}

/** Bounds the work of each check, and remembers the questions that it cut short. */
export class Budget {
  readonly unfinished = new Set<string>();
  private spent = 0;
  private ceiling = Infinity;

  constructor(
    private readonly bound: number,
    private readonly watcher?: Watcher,
  ) {}

  spend(work: number): void {
    this.spent += work;
    if (this.spent > this.ceiling) throw new BoundReached();
  }

  /** Ends the present question as unfinished. */
  giveUp(): never {
    throw new BoundReached();
  }

  /** Gives `undefined`, and notes the question, if `answer` reaches its bound. Questions may nest. */
  ask<A>(question: string, answer: () => A): A | undefined {
    const outer = this.ceiling;
    this.watcher?.(question, outer !== Infinity);
    this.ceiling = Math.min(
      outer,
      this.spent + this.bound * (outer === Infinity ? 1 : SHARE_OF_INNER_QUESTION),
    );
    try {
      return answer();
    } catch (error) {
      if (!(error instanceof BoundReached) || this.spent > outer) throw error;
      this.unfinished.add(question);
      return undefined;
    } finally {
      this.ceiling = outer;
    }
  }
}
