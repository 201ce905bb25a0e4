// The auth graph cut into chains, so that what rests on what is found a chain at a time and not an event at a time.
import { addTo, countBefore } from "../lists.js";
import { Heap } from "./heap.js";

/** An event's number in one `Chains`, from 1. It is greater than those of its auth events. */
export type Serial = number;

export const NO_SERIAL: Serial = 0;

/** Where one chain cites another: `citers[n]` cites `cited[n]`. Both rise, since a citation that adds nothing is left out. */
interface Link {
  readonly citers: Serial[];
  readonly cited: Serial[];
}

/** Events in one place of the state, each an auth event of the next. */
export interface Chain {
  readonly type: string;
  readonly stateKey: string | undefined;
  /** The auth event that its first event has in the same place. */
  readonly parent: Serial;
  last: Serial;
  readonly cites: Map<Chain, Link>;
  readonly citedBy: Link[];
}

/** One event in each of some chains. It stands for itself and for all before it, or all after it. */
export type Cut = ReadonlyMap<Chain, Serial>;

function link(chain: Chain, citer: Serial, other: Chain, cited: Serial): void {
  const known = chain.cites.get(other);
  if (!known) {
    const fresh = { citers: [citer], cited: [cited] };
    chain.cites.set(other, fresh);
    other.citedBy.push(fresh);
  } else if (cited > (known.cited.at(-1) ?? NO_SERIAL)) {
    known.citers.push(citer);
    known.cited.push(cited);
  }
}

export class Chains {
  /** By serial. */
  private readonly chains: (Chain | undefined)[] = [undefined];
  /** By serial, the auth event in the same place. */
  private readonly previous = [NO_SERIAL];

  /** Adds an event whose auth events have been added. */
  add(type: string, stateKey: string | undefined, authEvents: readonly Serial[]): Serial {
    const serial = this.chains.length;
    const isInPlace = (other: Chain): boolean => other.type === type && other.stateKey === stateKey;
    const parent = authEvents.find((cited) => isInPlace(this.chainOf(cited))) ?? NO_SERIAL;
    const earlier = this.chains[parent];
    const chain: Chain =
      earlier?.last === parent
        ? earlier
        : { type, stateKey, parent, last: serial, cites: new Map(), citedBy: [] };
    chain.last = serial;
    this.chains.push(chain);
    this.previous.push(parent);
    for (const cited of authEvents) {
      const other = this.chainOf(cited);
      if (other !== chain) link(chain, serial, other, cited);
    }
    return serial;
  }

  chainOf(serial: Serial): Chain {
    const chain = this.chains[serial];
    if (!chain) throw new RangeError(`no event has the serial ${serial}`);
    return chain;
  }

  /** The events of one chain from `top` down to, but without, `floor`. */
  between(top: Serial, floor: Serial): Serial[] {
    const end = Math.max(floor, this.chainOf(top).parent);
    const found: Serial[] = [];
    for (let at = top; at > end; at = this.previous[at] ?? NO_SERIAL) found.push(at);
    return found;
  }

  /** The last event of each chain that is one of `roots`, or in their auth chains. */
  ancestors(roots: readonly Serial[]): Cut {
    return this.spread(roots, new Heap((a, b) => b - a), (chain, top, reach) => {
      for (const { citers, cited } of chain.cites.values())
        reach(cited[countBefore(citers, (citer) => citer <= top) - 1]);
    });
  }

  /** The first event of each chain that is one of `roots`, or rests on one. `among` keeps the search to those ancestors. */
  descendants(roots: readonly Serial[], among?: Cut): Cut {
    const linksAmong = new Map<Chain, Link[]>();
    for (const { cites } of among?.keys() ?? []) cites.forEach((one, other) => addTo(linksAmong, other, one));
    return this.spread(roots, new Heap((a, b) => a - b), (chain, bottom, reach) => {
      for (const { citers, cited } of among ? (linksAmong.get(chain) ?? []) : chain.citedBy)
        reach(citers[countBefore(cited, (one) => one < bottom)]);
    });
  }

  /** `next` gives the events in the order in which they lead to each other, so the first met in a chain is final. */
  private spread(
    roots: readonly Serial[],
    next: Heap,
    follow: (chain: Chain, from: Serial, reach: (serial: Serial | undefined) => void) => void,
  ): Cut {
    const cut = new Map<Chain, Serial>();
    const reach = (serial: Serial | undefined): void => {
      if (serial && !cut.has(this.chainOf(serial))) next.push(serial);
    };
    roots.forEach(reach);
    for (let at = next.pop(); at; at = next.pop()) {
      const chain = this.chainOf(at);
      if (cut.has(chain)) continue;
      cut.set(chain, at);
      follow(chain, at, reach);
    }
    return cut;
  }
}
