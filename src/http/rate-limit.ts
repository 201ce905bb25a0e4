const MINUTE = 60_000;

/** Each caller may make a minute's requests at once, and earns them back at an even pace. It counts in one process. */
export class RateLimit {
  /** When each caller will have earned all back, with the least recent caller first. */
  private readonly restoredAt = new Map<string, number>();

  constructor(
    private readonly perMinute: number,
    private readonly refusal: (waitMs: number) => Error,
  ) {}

  /** Counts a request, or throws the refusal. */
  take(caller: string, now: number): void {
    const restored = Math.max(this.restoredAt.get(caller) ?? now, now) + MINUTE / this.perMinute;
    const wait = Math.round(restored - now - MINUTE);
    if (wait > 0) throw this.refusal(wait);
    this.restoredAt.delete(caller);
    for (const [other, time] of this.restoredAt) {
      if (time > now) break;
      this.restoredAt.delete(other);
    }
    this.restoredAt.set(caller, restored);
  }
}
