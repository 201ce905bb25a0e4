/** What a write announces, and a waiting request listens for. */
export const topic = {
  /** A room has a new revision. */
  log: (uri: string): string => `log ${uri}`,
  /** A Matrix room has a new event. */
  room: (roomId: string): string => `room ${roomId}`,
  /** A Matrix user's membership has changed somewhere. */
  user: (userId: string): string => `user ${userId}`,
  outbox: "outbox",
};

/** Notes writes to some topics. Open it before reading, and no write falls between the read and the wait. */
export class Watch {
  private isDue = false;
  isClosed = false;
  private resume: (() => void) | undefined;

  constructor(private readonly onClose: () => void) {}

  /** True once something may have changed since the last wait. False after the time, on abort, or when closed. */
  async wait({ ms, signal }: { ms?: number; signal?: AbortSignal } = {}): Promise<boolean> {
    if (!this.isDue && !this.isClosed && !signal?.aborted) {
      const resume = (): void => this.resume?.();
      const timer = ms === undefined ? undefined : setTimeout(resume, Math.min(ms, 2 ** 31 - 1));
      signal?.addEventListener("abort", resume);
      await new Promise<void>((resolve) => (this.resume = resolve));
      signal?.removeEventListener("abort", resume);
      clearTimeout(timer);
    }
    const wasDue = this.isDue;
    this.isDue = false;
    return wasDue && !this.isClosed && !signal?.aborted;
  }

  wake(): void {
    this.isDue = true;
    this.resume?.();
  }

  close(): void {
    this.isClosed = true;
    this.onClose();
    this.resume?.();
  }
}

/** One process's open watches. */
export class Watches {
  private readonly all = new Set<Watch>();
  private readonly byTopic = new Map<string, Set<Watch>>();
  private isEnded = false;

  open(topics: readonly string[]): Watch {
    const watch = new Watch(() => {
      this.all.delete(watch);
      for (const name of topics) {
        const others = this.byTopic.get(name);
        if (others?.delete(watch) && others.size === 0) this.byTopic.delete(name);
      }
    });
    this.all.add(watch);
    for (const name of topics) this.byTopic.set(name, (this.byTopic.get(name) ?? new Set()).add(watch));
    if (this.isEnded) watch.close();
    return watch;
  }

  /** Without topics, it wakes every watch. */
  wake(topics?: Iterable<string>): void {
    if (!topics) return this.all.forEach((watch) => watch.wake());
    for (const name of topics) this.byTopic.get(name)?.forEach((watch) => watch.wake());
  }

  /** Ends every wait, now and from now on. */
  end(): void {
    this.isEnded = true;
    for (const watch of this.all) watch.close();
  }
}
