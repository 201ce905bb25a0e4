import type { JsonObject } from "../json.js";
import { DEFAULT_ROOM_VERSION, ROOM_VERSIONS } from "../versions.js";
import { ANY_CUSTOM_FIELD, UNSTABLE_CUSTOM_PREFIX } from "./profiles.js";

const LATEST_MINOR_VERSION = 19;

/** The body of `GET /versions`. A client looks for a version that it knows, so each one is listed. */
export function versionsBody(): JsonObject {
  return {
    versions: Array.from({ length: LATEST_MINOR_VERSION }, (_, index) => `v1.${index + 1}`),
    // matrix-js-sdk looks for these before it uses profile fields or the server's thread routes.
    unstable_features: {
      "uk.tcpip.msc4133": true,
      "uk.tcpip.msc4133.stable": true,
      "org.matrix.msc3440.stable": true,
    },
  };
}

/** The body of `GET /capabilities`. Accounts are the embedder's, so nothing about them can be changed here. */
export function capabilitiesBody(
  customFields = ANY_CUSTOM_FIELD,
  defaultVersion = DEFAULT_ROOM_VERSION,
): JsonObject {
  const unstable = (keys: readonly string[]): string[] => keys.map((key) => UNSTABLE_CUSTOM_PREFIX + key);
  // A client urges an upgrade away from an unstable version, which I.1 is not meant to be.
  const available = Object.fromEntries(ROOM_VERSIONS.map(({ id }) => [id, "stable"]));
  return {
    capabilities: {
      "m.room_versions": { default: defaultVersion, available },
      "m.change_password": { enabled: false },
      "m.3pid_changes": { enabled: false },
      "m.get_login_token": { enabled: false },
      "m.set_displayname": { enabled: true },
      "m.set_avatar_url": { enabled: true },
      "m.profile_fields": { enabled: true },
      "m.custom_profile_fields": customFields,
      [`${UNSTABLE_CUSTOM_PREFIX}custom_profile_fields`]: {
        enabled: customFields.enabled,
        allowed: unstable(customFields.allowed),
        disallowed: unstable(customFields.disallowed),
      },
    },
  };
}
