/** Column types and statements that mean the same in both stores. Text sorts by its bytes, and an integer has 64 bits. */
export interface Types {
  readonly text: string;
  readonly integer: string;
  readonly bytes: string;
  /** Goes after a table of small rows, to keep them in its primary key. */
  readonly clustered: string;
  /** Makes a trigger that runs `body` for each row, after an `event` such as `insert on rooms`. */
  readonly trigger: (name: string, event: string, body: string) => string[];
}

/** The statements that take the schema from one version to the next. */
export type Migration = (types: Types) => readonly string[];
