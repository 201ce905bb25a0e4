import { bool, opaque, struct, uint32, vector, type ValueOf } from "../tls/index.js";
import { Uri } from "./uri.js";

export const JoinLinkPolicy = struct("JoinLinkPolicy", {
  on_request: bool,
  join_link: Uri,
  multiuser: bool,
  expiration: uint32,
});
/** The `join_link_policy` component. */
export type JoinLinkPolicy = ValueOf<typeof JoinLinkPolicy>;

export const JoinLink = struct("JoinLink", { join_link: opaque });

export const JoinLinksData = vector(JoinLink);
/** The `join_links` component. */
export type JoinLinksData = ValueOf<typeof JoinLinksData>;

export const JoinLinksUpdate = struct("JoinLinksUpdate", {
  removedIndices: vector(uint32),
  added_links: JoinLinksData,
});
/** A change to the join links. Its indexes refer to the list at the start of the epoch. */
export type JoinLinksUpdate = ValueOf<typeof JoinLinksUpdate>;
