import { Turns } from "./turns.js";

/** Up to `size` connections, opened as they are needed. Each does one task at a time. */
export class Pool<Connection> {
  private readonly opened: { readonly connection: Connection; readonly key: string; tasks: number }[] = [];
  private readonly turns = new Turns();

  constructor(
    private readonly size: number,
    private readonly open: () => Connection,
  ) {}

  async use<A>(task: (connection: Connection) => Promise<A>): Promise<A> {
    let [chosen] = this.opened.toSorted((a, b) => a.tasks - b.tasks);
    if (!chosen || (chosen.tasks > 0 && this.opened.length < this.size))
      this.opened.push((chosen = { connection: this.open(), key: String(this.opened.length), tasks: 0 }));
    const { connection, key } = chosen;
    chosen.tasks++;
    try {
      return await this.turns.take(key, () => task(connection));
    } finally {
      chosen.tasks--;
    }
  }

  /** Gives the connections, once no task is left. */
  async drain(): Promise<Connection[]> {
    await this.turns.idle();
    return this.opened.map(({ connection }) => connection);
  }
}
