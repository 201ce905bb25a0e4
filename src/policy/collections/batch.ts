/**
 * A run of changes of which only the last version is kept. A persistent collection that is given one changes in
 * place whatever it has already copied for the same run, so each version within the run spoils the one before.
 * The version that the run starts from stays as it was. A batch serves one run.
 */
export interface Batch {
  /** About how many changes there will be. */
  readonly size: number;
}
