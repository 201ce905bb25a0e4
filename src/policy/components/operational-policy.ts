import { OperationalParameters } from "../../components/operational-policy.js";
import { defineComponent } from "../component.js";

export const mlsOperationalPolicy = defineComponent({
  id: 0x0024,
  name: "mls_operational_policy",
  data: OperationalParameters,
  requires: () => ["canChangeMlsOperationalPolicies"],
});
