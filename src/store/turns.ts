/** Runs the tasks of each key one after another, in the order in which they came. */
export class Turns {
  private readonly last = new Map<string, Promise<unknown>>();

  take<A>(key: string, task: () => Promise<A>): Promise<A> {
    const result = this.last.get(key)?.then(task) ?? task();
    const forget = (): void => {
      if (this.last.get(key) === ended) this.last.delete(key);
    };
    const ended = result.then(forget, forget);
    this.last.set(key, ended);
    return result;
  }

  /** Settles when no task is left. */
  async idle(): Promise<void> {
    while (this.last.size > 0) await Promise.all(this.last.values());
  }
}
