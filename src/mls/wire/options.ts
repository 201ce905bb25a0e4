// How MIMI sends a GroupInfo and a tree: draft-ietf-mls-ratchet-tree-options.
import { enumeration, opaque, select, struct, type ValueOf } from "../../tls/index.js";
import { Extensions } from "./extension.js";
import { GroupInfo } from "./group-info.js";
import { TreeNodes } from "./tree.js";

/** A ratchet tree, or where to get it. */
export const RatchetTreeOption = select(
  "RatchetTreeOption",
  {
    representation: enumeration("RatchetTreeRepresentation", {
      full: 1,
      httpsUrl: 2,
      outOfBand: 3,
      distributionService: 4,
    }),
  },
  "representation",
  {
    full: { ratchet_tree: TreeNodes },
    httpsUrl: { ratchet_tree_url: opaque },
    outOfBand: {},
    distributionService: {},
  },
);
export type RatchetTreeOption = ValueOf<typeof RatchetTreeOption>;

const PartialGroupInfo = struct("PartialGroupInfo", {
  ratchet_tree_presence: enumeration("RatchetTreePresence", {
    no_ratchet_tree: 0,
    present: 1,
    removed: 2,
    added: 3,
  }),
  group_info_extensions: Extensions,
  signature: opaque,
});
export type PartialGroupInfo = ValueOf<typeof PartialGroupInfo>;

/** A GroupInfo, whole or without the parts that a hub can work out. */
export const GroupInfoOption = select(
  "GroupInfoOption",
  { representation: enumeration("GroupInfoRepresentation", { full: 1, partial: 2 }) },
  "representation",
  { full: { groupInfo: GroupInfo }, partial: { partialGroupInfo: PartialGroupInfo } },
);
export type GroupInfoOption = ValueOf<typeof GroupInfoOption>;
