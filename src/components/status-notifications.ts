import { struct, type ValueOf } from "../tls/index.js";
import { Optionality } from "./optionality.js";

export const StatusNotificationPolicy = struct("StatusNotificationPolicy", {
  delivery_notifications: Optionality,
  read_receipts: Optionality,
});
/** The `status_notification_policy` component. */
export type StatusNotificationPolicy = ValueOf<typeof StatusNotificationPolicy>;
