/** The `summary` of a joined room in `/sync`. */
export type RoomSummary = {
  readonly "m.heroes": readonly string[];
  readonly "m.joined_member_count": number;
  readonly "m.invited_member_count": number;
};

const HEROES = 5;

/** How many members `roomSummary` needs of each list, one of whom may be the reader. */
export const HERO_CANDIDATES = HEROES + 1;

export interface Census {
  readonly joined: number;
  readonly invited: number;
  /** The earliest members who are joined or invited, oldest first. */
  readonly present: readonly string[];
  /** The same of those who left or are banned. They stand in when the reader is alone. */
  readonly departed: readonly string[];
}

export function roomSummary({ joined, invited, present, departed }: Census, reader: string): RoomSummary {
  const others = [present, departed].map((users) => users.filter((user) => user !== reader));
  return {
    "m.heroes": others.find((users) => users.length > 0)?.slice(0, HEROES) ?? [],
    "m.joined_member_count": joined,
    "m.invited_member_count": invited,
  };
}
