const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** One timer, which keeps no process alive. */
export class Alarm {
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private isStopped = false;

  /** It only ever moves forward in time by ringing, so that a slow caller cannot put off an earlier setting. */
  set(ms: number, ring: () => void): void {
    const dueAt = performance.now() + ms;
    if (this.isStopped || dueAt >= this.dueAt) return;
    clearTimeout(this.timer);
    this.dueAt = dueAt;
    this.timer = setTimeout(
      () => {
        this.dueAt = Infinity;
        ring();
      },
      Math.min(ms, LONGEST_TIMER_MS),
    ).unref();
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }
}
