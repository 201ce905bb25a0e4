import { textOf } from "../../tls/bytes.js";
import { quote } from "../../tls/names.js";
import type { ActionOf, MessageBody } from "./action.js";
import type { Inquiry } from "./inquiry.js";

const POLICY = "link_preview_policy";

export function checkLinks(inquiry: Inquiry, { link, linkPreview }: MessageBody): void {
  if (!link && !linkPreview) return;
  inquiry.require("canSendLink", "send a link");
  if (linkPreview) inquiry.require("canSendLinkPreview", "send a link preview");
  const previews = inquiry.room.component(POLICY)?.send_link_previews;
  if (previews !== (linkPreview ? "forbidden" : "required")) return;
  const deed = `send a link ${linkPreview ? "with" : "without"} a preview`;
  inquiry.forbid(deed, POLICY, "send_link_previews", `is ${previews}`);
}

export function checkLinkDetection(inquiry: Inquiry): void {
  const deed = "turn text into links";
  inquiry.require("canSendLink", deed);
  if (inquiry.room.component(POLICY)?.autodetect_hyperlinks_in_text === "forbidden")
    inquiry.forbid(deed, POLICY, "autodetect_hyperlinks_in_text", "is forbidden");
}

export function checkPreviewFetch(
  inquiry: Inquiry,
  { automatic, proxy }: ActionOf<"fetch_link_preview">,
): void {
  const deed = "fetch a link preview";
  inquiry.require("canFollowLink", deed);
  const policy = inquiry.room.component(POLICY);
  if (policy === undefined) return;
  if (automatic && policy.automatic_link_previews === "forbidden")
    inquiry.forbid(`${deed} automatically`, POLICY, "automatic_link_previews", "is forbidden");
  if (!proxy) {
    if (policy.link_preview_proxy_use === "required")
      inquiry.forbid(`${deed} without a proxy`, POLICY, "link_preview_proxy_use", "is required");
  } else if (policy.link_preview_proxy_use === "forbidden") {
    inquiry.forbid(`${deed} through a proxy`, POLICY, "link_preview_proxy_use", "is forbidden");
  } else if (!policy.link_preview_proxy.some((uri) => textOf(uri) === proxy)) {
    inquiry.forbid(`${deed} through ${quote(proxy)}`, POLICY, "link_preview_proxy", "does not list it");
  }
}
