const MAX_DEVICES = 1000;
const MAX_EVENTS = 1000;

/**
 * The member events that lazy-loading devices are known to hold. That is known only for a device that comes back
 * with the very token that this process gave it last. Any other holds none, and is sent what it may already have.
 */
export class HeldMembers {
  private readonly byDevice = new Map<string, { token: string; events: ReadonlySet<string> }>();

  /** A copy, to which a response adds what it sends. */
  at(device: string, since: string | undefined): Set<string> {
    const entry = this.byDevice.get(device);
    return new Set(entry?.token === since ? entry?.events : []);
  }

  keep(device: string, token: string, events: ReadonlySet<string>): void {
    this.byDevice.delete(device);
    if (events.size > 0)
      this.byDevice.set(device, { token, events: new Set([...events].slice(-MAX_EVENTS)) });
    const [oldest] = this.byDevice.keys();
    if (this.byDevice.size > MAX_DEVICES && oldest !== undefined) this.byDevice.delete(oldest);
  }
}
