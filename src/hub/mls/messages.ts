// draft-ietf-mimi-protocol, "Submit a Message".
import { MlsMessage } from "../../mls/wire/message.js";
import { canonicalUser } from "../../policy/user.js";
import { decodeOrThrow } from "../../tls/codec.js";
import type { HubContext } from "../context.js";
import { fanOut, providersOfClients } from "../outbox/fan-out.js";
import type { Rooms } from "../room/rooms.js";
import type { Standing } from "../room/standing.js";
import { digestOf } from "../secrets.js";
import { appendEncrypted } from "./encrypted-events.js";
import { mayUse } from "./pending.js";
import { mlsRoomOf } from "./room.js";
import { encodeFanout, SubmitMessageRequest, type SubmitMessageResponse } from "./wire.js";

const audiences = new WeakMap<Standing, ReadonlySet<string>>();

/** The providers with a client that may receive. A message changes no standing, so a run of them shares one answer. */
function audienceOf(context: HubContext, standing: Standing): ReadonlySet<string> {
  let audience = audiences.get(standing);
  if (!audience) {
    const receivers = standing.policy
      .clients()
      .filter(({ user }) => mayUse(standing, user, "canReceiveMessage"));
    audiences.set(standing, (audience = providersOfClients(context, receivers)));
  }
  return audience;
}

export async function submitMessage(
  rooms: Rooms,
  uri: string,
  body: Uint8Array,
  provider: string,
): Promise<SubmitMessageResponse> {
  const {
    protocol,
    appMessage: message,
    sendingUri,
  } = decodeOrThrow(SubmitMessageRequest, new Uint8Array(body));
  const user = canonicalUser(sendingUri);
  const key = digestOf("submitMessage", provider, body);
  // A refusal changes nothing, so only a time is ever stored.
  const answer = await rooms.run(uri, (step) =>
    step.once({ key }, async (): Promise<number | SubmitMessageResponse> => {
      const { draft, view } = await mlsRoomOf(step);
      const { standing } = draft;
      const notAllowed = { protocol, statusCode: "notAllowed" } as const;
      const isActive =
        step.context.providerOf(user) === provider && standing.policy.roster.clients.countOf(user) > 0;
      if (!isActive || !mayUse(standing, user, "canSendMessage")) return notAllowed;
      if (body.length > step.context.limits.messageBytes) return notAllowed;
      const checked = view.checkApplicationMessage(message);
      if (!checked.ok) {
        const isOld =
          message.wire_format === "mls_private_message" && message.private_message.epoch < view.epoch;
        if (checked.error.code !== "wrong_epoch" || !isOld) return notAllowed;
        return { protocol, statusCode: "epochTooOld", currentEpoch: view.epoch };
      }
      draft.append(appendEncrypted(draft.bridged, user, MlsMessage.encode(message), step.author));
      fanOut(step, uri, audienceOf(step.context, standing), encodeFanout({ timestamp: step.now, message }));
      return step.now;
    }),
  );
  if (typeof answer !== "number") return answer;
  return { protocol, statusCode: "accepted", accepted_timestamp: BigInt(answer), frank: null };
}
