import type { AssetPolicy, DownloadPrivacyType } from "../../components/assets.js";
import { quote } from "../../tls/names.js";
import { quoteBytes, type User } from "../user.js";
import type { ActionOf, Asset } from "./action.js";
import { hostOfAsset, isDomainOf, providerOf } from "./hosts.js";
import type { Inquiry } from "./inquiry.js";
import { isForbiddenBy, isPermittedBy, parseMediaType, type ParsedMediaType } from "./media-types.js";

const KINDS = {
  image: { noun: "an image", upload: "canUploadImage", download: "canDownloadImage", max: "max_image" },
  audio: { noun: "audio", upload: "canUploadAudio", download: "canDownloadAudio", max: "max_audio" },
  video: { noun: "a video", upload: "canUploadVideo", download: "canDownloadVideo", max: "max_video" },
  attachment: {
    noun: "an attachment",
    upload: "canUploadAttachment",
    download: "canDownloadAttachment",
    max: "max_attachment",
  },
} as const;
type Kind = (typeof KINDS)[Asset["kind"]];

const RENDERED = ["image", "audio", "video"] as const;
const UNLIMITED = 2n ** 64n - 1n;

/** Records a breach of one field of the `asset_policy`. */
type Forbid = (field: keyof AssetPolicy, why: string, limit?: { bound: number; count: number }) => void;

/** A rendered asset whose media type belies its kind counts as both, so that a false kind gains nothing. */
function kindsOf({ kind, mediaType }: Asset, parsed: ParsedMediaType | undefined): Kind[] {
  if (kind === "attachment" || mediaType === undefined) return [KINDS[kind]];
  const actual = RENDERED.find((name) => parsed?.type.startsWith(`${name}/`)) ?? "attachment";
  return actual === kind ? [KINDS[kind]] : [KINDS[kind], KINDS[actual]];
}

function checkSize(policy: AssetPolicy, { max }: Kind, size: number | undefined, forbid: Forbid): void {
  const bound = policy[max];
  if (size === undefined) {
    if (bound < UNLIMITED) forbid(max, `is ${bound} bytes, and its size is not given`);
  } else if (size > bound) {
    forbid(max, `is ${bound} bytes, and it has ${size}`, { bound: Number(bound), count: size });
  }
}

function checkMediaType(
  { forbidden_media_types: forbidden, permitted_media_types: permitted }: AssetPolicy,
  { mediaType }: Asset,
  parsed: ParsedMediaType | undefined,
  forbid: Forbid,
): void {
  if (mediaType === undefined || parsed === undefined) {
    const why = `is in force, and its media type ${mediaType === undefined ? "is not given" : `${quote(mediaType)} cannot be read`}`;
    if (permitted) forbid("permitted_media_types", why);
    else if (forbidden.length > 0) forbid("forbidden_media_types", why);
  } else if (forbidden.some((entry) => isForbiddenBy(entry, parsed))) {
    forbid("forbidden_media_types", `covers ${quote(mediaType)}`);
  } else if (permitted && !permitted.some((entry) => isPermittedBy(entry, parsed))) {
    forbid("permitted_media_types", `does not cover ${quote(mediaType)}`);
  }
}

function checkLocation(policy: AssetPolicy, url: string, author: User, forbid: Forbid): void {
  if (policy.asset_upload_location === "unspecified") return;
  const atHub = policy.asset_upload_location === "hub";
  const [host, home] = [hostOfAsset(url), providerOf(author)];
  const isListed = policy.upload_domains.some(
    ({ provider, asset_upload_destinations: destinations }) =>
      (atHub || isDomainOf(provider.domain, home)) &&
      destinations.some(({ domain }) => isDomainOf(domain, host)),
  );
  if (isListed) return;
  const whose = atHub ? "the hub" : `the provider of ${quoteBytes(author)}`;
  forbid("upload_domains", `does not list the host of ${quote(url)} for ${whose}`);
}

function checkPrivacy(policy: AssetPolicy, chosen: DownloadPrivacyType | undefined, forbid: Forbid): void {
  const { allowed_download_types: allowed, forbidden_download_types: forbidden } = policy.download_privacy;
  const via = chosen ?? policy.download_privacy.default_download_type;
  if (forbidden.includes(via) || (allowed.length > 0 && !allowed.includes(via)))
    forbid("download_privacy", `does not allow the download type ${via}`);
}

function checkAsset(
  inquiry: Inquiry,
  direction: "upload" | "download",
  asset: Asset,
  author: User,
  via?: DownloadPrivacyType,
): void {
  const parsed = parseMediaType(asset.mediaType ?? "");
  const kinds = kindsOf(asset, parsed);
  for (const kind of kinds) inquiry.require(kind[direction], `${direction} ${kind.noun}`);
  const policy = inquiry.room.component("asset_policy");
  if (policy === undefined) return;
  const forbid: Forbid = (field, why, limit) =>
    inquiry.forbid(
      `${direction} this ${asset.kind}`,
      "asset_policy",
      field,
      why,
      limit && { name: field, ...limit },
    );
  for (const kind of kinds) checkSize(policy, kind, asset.size, forbid);
  checkMediaType(policy, asset, parsed, forbid);
  if (asset.url === null) return;
  checkLocation(policy, asset.url, author, forbid);
  if (direction === "download") checkPrivacy(policy, via, forbid);
}

export function checkUpload(inquiry: Inquiry, asset: Asset): void {
  checkAsset(inquiry, "upload", asset, inquiry.actor.user);
}

export function checkDownload(inquiry: Inquiry, { asset, author, via }: ActionOf<"download_asset">): void {
  checkAsset(inquiry, "download", asset, author, via);
}
