// Prometheus's text format. Every label's value is one of ours, so there are few and none needs escaping.
import type { Hub } from "../../hub/hub.js";
import { failingQueues } from "../../store/backlog.js";
import { outboxSize } from "../../store/outbox.js";

const BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, Infinity];

interface Histogram {
  readonly counts: number[];
  seconds: number;
}

const heading = (name: string, type: string, help: string): string =>
  `# HELP ${name} ${help}\n# TYPE ${name} ${type}`;

export class Metrics {
  private readonly requests = new Map<string, Histogram>();

  constructor(private readonly hub: Hub) {}

  observe(route: string, status: number, seconds: number): void {
    const labels = `route=${JSON.stringify(route)},status="${status}"`;
    const histogram = this.requests.get(labels) ?? { counts: [], seconds: 0 };
    this.requests.set(labels, histogram);
    histogram.seconds += seconds;
    BUCKETS.forEach(
      (bound, at) => (histogram.counts[at] = (histogram.counts[at] ?? 0) + Number(seconds <= bound)),
    );
  }

  private *requestLines(name: string): Generator<string> {
    yield heading(name, "histogram", "How long requests took.");
    for (const [labels, { counts, seconds }] of this.requests) {
      for (const [at, bound] of BUCKETS.entries())
        yield `${name}_bucket{${labels},le="${bound === Infinity ? "+Inf" : bound}"} ${counts[at]}`;
      yield `${name}_sum{${labels}} ${seconds}`;
      yield `${name}_count{${labels}} ${counts.at(-1)}`;
    }
  }

  async render(): Promise<string> {
    const { rooms, dispatcher, context } = this.hub;
    const down = await failingQueues(context.store.db, context.limits.downFailures);
    const values: [name: string, help: string, value: number][] = [
      ["writes_total", "Writes to rooms.", rooms.counts.steps],
      ["conflicts_total", "Steps that were run again because a room had changed.", rooms.counts.conflicts],
      ["room_loads_total", "Rooms read whole from the database.", rooms.counts.loads],
      ["cached_rooms", "Rooms in memory.", rooms.cache.size],
      ["delivered_total", "Outbox entries delivered.", dispatcher.counts.delivered],
      ["delivery_failures_total", "Deliveries that failed.", dispatcher.counts.failed],
      ["outbox_entries", "Outbox entries waiting, for all processes.", await outboxSize(context.store.db)],
      ["outbox_queues_down", "Queues that have failed downFailures times in a row.", down],
      [
        "outbox_backlog_bytes",
        "The most that waits for one destination that is down.",
        dispatcher.counts.largestBacklog,
      ],
      ["undelivered_total", "Outbox entries given up.", dispatcher.counts.undelivered],
      ["resident_memory_bytes", "The memory that the process holds.", process.memoryUsage.rss()],
    ];
    const lines = values.flatMap(([name, help, value]) => [
      heading(`mimi_policy_${name}`, name.endsWith("_total") ? "counter" : "gauge", help),
      `mimi_policy_${name} ${value}`,
    ]);
    return [...lines, ...this.requestLines("mimi_policy_request_seconds"), ""].join("\n");
  }
}
