import { enumeration, opaque, optional, struct, uint64, vector, type ValueOf } from "../tls/index.js";
import { MediaType } from "./media-type.js";

export const AssetUploadLocation = enumeration("AssetUploadLocation", {
  unspecified: 0,
  localProvider: 1,
  hub: 2,
});

export const DomainName = struct("DomainName", { domain: opaque });

export const ProviderAssetUploadDomains = struct("ProviderAssetUploadDomains", {
  provider: DomainName,
  asset_upload_destinations: vector(DomainName),
});

export const DownloadPrivacyType = enumeration("DownloadPrivacyType", { direct: 0, hubProxy: 1, ohttp: 2 });
export type DownloadPrivacyType = ValueOf<typeof DownloadPrivacyType>;

export const DownloadPrivacy = struct("DownloadPrivacy", {
  allowed_download_types: vector(DownloadPrivacyType),
  forbidden_download_types: vector(DownloadPrivacyType),
  default_download_type: DownloadPrivacyType,
});

export const AssetPolicy = struct("AssetPolicy", {
  asset_upload_location: AssetUploadLocation,
  upload_domains: vector(ProviderAssetUploadDomains),
  download_privacy: DownloadPrivacy,
  max_image: uint64,
  max_audio: uint64,
  max_video: uint64,
  max_attachment: uint64,
  forbidden_media_types: vector(MediaType),
  // The draft writes a list of optional types, but its prose is about a list that may be absent.
  permitted_media_types: optional(vector(MediaType)),
});
/** The `asset_policy` component. */
export type AssetPolicy = ValueOf<typeof AssetPolicy>;
