import { DownloadPrivacyType } from "../../components/assets.js";
import {
  JsonFields,
  mismatch,
  parseBoolean,
  parseList,
  parseName,
  parseText,
  type Parse,
} from "../../tls/json.js";
import { canonicalUser, type User } from "../user.js";

const ASSET_KINDS = ["image", "audio", "video", "attachment"] as const;

/** A file in a message. A room whose `asset_policy` limits a property refuses an asset that leaves it out. */
export interface Asset {
  /** How it is presented: rendered as an image, audio or video, or offered as an attachment. */
  readonly kind: (typeof ASSET_KINDS)[number];
  /** Where it is stored, or `null` if the message itself holds its bytes. */
  readonly url: string | null;
  /** As in a Content-Type header. */
  readonly mediaType?: string;
  /** In bytes. */
  readonly size?: number;
}

/** What a message holds, as far as the policy cares. */
export interface MessageBody {
  readonly link?: boolean;
  /** A preview counts as a link too. */
  readonly linkPreview?: boolean;
  readonly assets?: readonly Asset[];
  /** The seconds until it expires. Absent if it never does. */
  readonly expiresIn?: number;
}

/** The actions that have no fields, each with the one capability that it needs and its words in a denial. */
export const PLAIN_ACTIONS = {
  receive_message: ["canReceiveMessage", "receive messages"],
  copy_message: ["canCopyMessage", "copy a message"],
  report_abuse: ["canReportAbuse", "report abuse"],
  react: ["canReactToMessage", "react to a message"],
  follow_link: ["canFollowLink", "follow a link"],
  copy_link: ["canCopyLink", "copy a link"],
  change_own_name: ["canChangeOwnName", "change their name"],
  change_own_presence: ["canChangeOwnPresence", "change their presence"],
  change_own_mood: ["canChangeOwnMood", "change their mood"],
  change_own_avatar: ["canChangeOwnAvatar", "change their avatar"],
  start_call: ["canStartCall", "start a call"],
  join_call: ["canJoinCall", "join a call"],
  send_audio: ["canSendAudio", "send audio in a call"],
  receive_audio: ["canReceiveAudio", "receive audio in a call"],
  send_video: ["canSendVideo", "send video in a call"],
  receive_video: ["canReceiveVideo", "receive video in a call"],
  share_screen: ["canShareScreen", "share a screen"],
  view_shared_screen: ["canViewSharedScreen", "view a shared screen"],
} as const;

/** Something that a user does in a room without changing its policy. An `author` sent the message acted on. */
export type ContentAction =
  | { readonly type: keyof typeof PLAIN_ACTIONS }
  | ({
      readonly type: "send_message";
      /** Whether it replies to another message. */
      readonly reply?: boolean;
      /** Whether it starts a topic (a thread), or continues one. */
      readonly topic?: "start" | "reply";
    } & MessageBody)
  | ({ readonly type: "edit_message"; readonly author: User } & MessageBody)
  | {
      readonly type: "delete_message" | "edit_reaction" | "delete_reaction" | "edit_topic";
      readonly author: User;
    }
  | { readonly type: "upload_asset"; readonly asset: Asset }
  | {
      readonly type: "download_asset";
      readonly asset: Asset;
      readonly author: User;
      /** By default the room's `default_download_type`. */
      readonly via?: DownloadPrivacyType;
    }
  /** A composer turns text that looks like a link into one. */
  | { readonly type: "detect_links" }
  /** A client fetches a link to preview it: unasked if `automatic`, and through the `proxy` with this URI if any. */
  | { readonly type: "fetch_link_preview"; readonly automatic?: boolean; readonly proxy?: string }
  | { readonly type: "send_read_receipt" | "send_delivery_notification" }
  /** `age` is that of the oldest message shared, in seconds. It is `automatic` if no user asked for it. */
  | { readonly type: "share_history"; readonly age: number; readonly automatic?: boolean };

export type ActionOf<Type extends ContentAction["type"]> = ContentAction & { readonly type: Type };

interface Form {
  readonly required?: Readonly<Record<string, Parse<unknown>>>;
  readonly optional?: Readonly<Record<string, Parse<unknown>>>;
}

function parseForm(input: unknown, { required = {}, optional = {} }: Form): Record<string, unknown> {
  const fields = new JsonFields(input, [...Object.keys(required), ...Object.keys(optional)]);
  const parsed: Record<string, unknown> = {};
  for (const [key, parse] of Object.entries(required)) parsed[key] = fields.required(key, parse);
  for (const [key, parse] of Object.entries(optional)) parsed[key] = fields.optional(key, parse);
  return parsed;
}

function parseAmount(input: unknown): number {
  if (typeof input === "number" && Number.isFinite(input) && input >= 0) return input;
  throw mismatch("a number that is not negative", input);
}

const asset: Parse<unknown> = (input) =>
  parseForm(input, {
    required: {
      kind: parseName("kind of asset", ASSET_KINDS),
      url: (url) => (url === null ? url : parseText(url)),
    },
    optional: { mediaType: parseText, size: parseAmount },
  });
const body = {
  link: parseBoolean,
  linkPreview: parseBoolean,
  assets: parseList(asset),
  expiresIn: parseAmount,
};
const authored = { required: { author: canonicalUser } };

const FORMS: Readonly<Record<Exclude<ContentAction["type"], keyof typeof PLAIN_ACTIONS>, Form>> = {
  send_message: { optional: { ...body, reply: parseBoolean, topic: parseName("topic", ["start", "reply"]) } },
  edit_message: { ...authored, optional: body },
  delete_message: authored,
  edit_reaction: authored,
  delete_reaction: authored,
  edit_topic: authored,
  upload_asset: { required: { asset } },
  download_asset: {
    required: { ...authored.required, asset },
    optional: { via: DownloadPrivacyType.fromJson },
  },
  detect_links: {},
  fetch_link_preview: { optional: { automatic: parseBoolean, proxy: parseText } },
  send_read_receipt: {},
  send_delivery_notification: {},
  share_history: { required: { age: parseAmount }, optional: { automatic: parseBoolean } },
};

const formOf = new Map<string, Form>(Object.entries(FORMS));
const parseType = parseName("action", [...Object.keys(PLAIN_ACTIONS), ...formOf.keys()]);

/** A checked copy of an action, with its users canonical. A misspelt field is an error, since it could skip a check. */
export function parseAction(input: unknown): ContentAction {
  const type = new JsonFields(input, "any").required("type", parseType);
  const { required, optional } = formOf.get(type) ?? {};
  // FORMS mirrors ContentAction field by field, which the compiler cannot follow.
  return parseForm(input, { required: { type: () => type, ...required }, optional }) as ContentAction;
}
