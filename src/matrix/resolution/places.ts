/** The number of a type and state key in one `Places`, from 1. */
export type Place = number;

export const NO_PLACE: Place = 0;

/** Numbers the places in the state that one resolution meets, so that what it notes of each can go in a `Column`. */
export class Places {
  private readonly byType = new Map<string, Map<string | undefined, Place>>();
  /** The highest number so far. */
  last = NO_PLACE;

  find(type: string, stateKey = ""): Place {
    return this.byType.get(type)?.get(stateKey) ?? NO_PLACE;
  }

  /** Without a state key, it is a place that `find` never gives. */
  add(type: string, stateKey: string | undefined): Place {
    let byKey = this.byType.get(type);
    if (!byKey) this.byType.set(type, (byKey = new Map<string | undefined, Place>()));
    let place = byKey.get(stateKey);
    if (place === undefined) byKey.set(stateKey, (place = ++this.last));
    return place;
  }
}
