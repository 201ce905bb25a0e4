import { select, vector, type ValueOf } from "../tls/index.js";
import { Optionality, unlessForbidden } from "./optionality.js";
import { Uri } from "./uri.js";

export const LinkPreviewPolicy = select(
  "LinkPreviewPolicy",
  {
    autodetect_hyperlinks_in_text: Optionality,
    send_link_previews: Optionality,
    automatic_link_previews: Optionality,
    link_preview_proxy_use: Optionality,
  },
  "link_preview_proxy_use",
  unlessForbidden({ link_preview_proxy: vector(Uri) }),
);
/** The `link_preview_policy` component. */
export type LinkPreviewPolicy = ValueOf<typeof LinkPreviewPolicy>;
