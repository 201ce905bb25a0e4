import type { CapabilityName } from "../../components/capabilities.js";
import type { PreAuthData } from "../../components/preauth.js";
import type { Codec } from "../../tls/codec.js";
import type { ComponentDefinition } from "../component.js";

export function preauthList(
  id: number,
  data: Codec<PreAuthData>,
  capability: CapabilityName,
): ComponentDefinition<PreAuthData> {
  return {
    id,
    name: "preauth_list",
    data,
    requires: ({ room }) => [capability, { powers: room.roleTable.powers }],
    *validate({ preauthorized_entries: entries }, { roleTable }) {
      for (const [
        at,
        {
          target_role: { role_index: role },
        },
      ] of entries.entries()) {
        if (role !== roleTable.profile.outsiderRole && !roleTable.get(role))
          yield `preauthorized_entries[${at}] targets role ${role}, which is not defined`;
      }
    },
  };
}
