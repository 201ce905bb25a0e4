/** A mutable map from places in the state, for scratch work where a persistent tree would cost too much. */
export class Places<Value> {
  private readonly byType = new Map<string, Map<string, Value>>();

  get(type: string, stateKey = ""): Value | undefined {
    return this.byType.get(type)?.get(stateKey);
  }

  set(type: string, stateKey: string, value: Value): void {
    const byKey = this.byType.get(type);
    if (byKey) byKey.set(stateKey, value);
    else this.byType.set(type, new Map([[stateKey, value]]));
  }

  values(): Value[] {
    return [...this.byType.values()].flatMap((byKey) => [...byKey.values()]);
  }
}
