// The second stage, for components and the other proposals.
import * as s from "../../support/small-room.js";

const CLOSED = "role_change_not_allowed";
const MISSING = "missing_capability";
const OTHER = "canChangeOtherPolicyAttribute";

export function componentCases({ profile, current, row, allow, deny, needs, either, onlyIf }) {
  const described = { room_metadata: s.metadata(profile) };
  const edit = (fields) => s.replace("room_metadata", s.metadata(profile, fields));

  row("change metadata");
  const description = { media_type: "", language_tag: "en", description_content: "Tea" };
  needs(
    either("canChangeRoomName", OTHER),
    "the name",
    { ...described, caps: "canChangeRoomSubject" },
    edit({ room_name: "Tea" }),
  );
  if (current)
    needs(
      "canChangeRoomDescription",
      "the descriptions",
      { ...described, caps: "canChangeRoomName" },
      edit({ room_descriptions: [description] }),
    );
  needs(
    "canChangeRoomAvatar",
    "the avatar",
    { ...described, caps: OTHER },
    edit({ room_avatar: "https://a/1" }),
  );
  needs(
    "canChangeRoomSubject",
    "the subject",
    { ...described, caps: "canChangeRoomAvatar" },
    edit({ room_subject: "Tea" }),
  );
  needs(
    either("canChangeRoomMood", OTHER),
    "the mood and the subject",
    { ...described, caps: "canChangeRoomSubject" },
    edit({ room_mood: "calm", room_subject: "Tea" }),
  );
  needs("canChangeRoomAvatar", "no field", described, edit());
  if (current) {
    const room_descriptions = [description];
    const namer = { room_metadata: s.metadata(profile, { room_descriptions }), caps: "canChangeRoomName" };
    allow("the name, beside descriptions that stay", namer, edit({ room_name: "Tea", room_descriptions }));
    deny(
      MISSING,
      "a description's language",
      namer,
      edit({ room_descriptions: [{ ...description, language_tag: "de" }] }),
    );
  }

  row("change room_uri");
  const editor = { caps: "canChangeRoomSubject" };
  allow("a room without metadata sets it", editor, edit());
  deny("immutable_field", "to another", { ...described, ...editor }, edit({ room_uri: "mimi://a/r/2" }));
  deny(
    "immutable_field",
    "from empty",
    { room_metadata: s.metadata(profile, { room_uri: "" }), ...editor },
    edit(),
  );
  deny(`immutable_field ${MISSING}`, "without any metadata capability", described, edit({ room_uri: "" }));

  row("replace roles_list");
  const DEFINE = either("canChangeRoleDefinitions", OTHER);
  const roles = (caps) =>
    s.replace("roles_list", { roles: [s.role(profile, 3, "a", { caps }), s.role(profile, 2, "b")] });
  const powerful = { member: { caps: "canKick" } };
  needs(DEFINE, "renaming", {}, roles(""));
  onlyIf(current, CLOSED, "giving a power that one lacks", { caps: DEFINE }, roles("canKick"));
  onlyIf(current, CLOSED, "taking a power that one lacks", { caps: DEFINE, ...powerful }, roles(""));
  deny(
    either(MISSING, `${MISSING} ${CLOSED}`),
    "an update that a later one replaces is judged too",
    { caps: DEFINE },
    s.sentBy("bob", roles("")),
    roles(""),
  );

  row("replace or remove preauth_list");
  const PREAUTHORIZE = either("canChangePreauthorizedUserList", OTHER);
  const entries = s.replace("preauth_list", s.preauth(profile, [2, s.claim("hr")]));
  needs(PREAUTHORIZE, "replacing", {}, entries);
  needs(PREAUTHORIZE, "removing", { entries: [] }, s.drop("preauth_list"));
  onlyIf(
    current,
    CLOSED,
    "replacing, while a role has a power that one lacks",
    { caps: PREAUTHORIZE, ...powerful },
    entries,
  );
  onlyIf(
    current,
    CLOSED,
    "removing, while a role has a power that one lacks",
    { caps: PREAUTHORIZE, ...powerful, entries: [] },
    s.drop("preauth_list"),
  );

  row("replace or remove base_room_policy");
  if (current) {
    needs(
      "canChangeRoomMembershipStyle",
      "replacing",
      { caps: OTHER },
      s.replace("base_room_policy", s.basePolicy()),
    );
    needs(
      "canChangeRoomMembershipStyle",
      "removing",
      { base_room_policy: s.basePolicy() },
      s.drop("base_room_policy"),
    );
  } else {
    const unknown = [{ component_id: 0x27, data: { hex: "00000000010000000100000000000000" } }];
    allow(
      "the profile has none, so 0x0027 limits nothing",
      { unknown, caps: "canAddParticipant" },
      s.enlist({ cat: 2 }),
    );
    deny(
      "unknown_component",
      "the profile has none, so it cannot be removed",
      { unknown, caps: OTHER },
      s.raw("002702"),
    );
  }
}

export function proposalCases({ current, row, allow, deny, needs, either, onlyIf }) {
  const REINIT = "canSendMLSReinitProposal";
  const reinit = { type: "reinit" };

  row("ReInit");
  needs(REINIT, "alone", {}, reinit);

  row("GroupContextExtensions");
  needs(
    either("canChangeMlsOperationalPolicies", OTHER),
    "alone",
    { caps: either(OTHER, "") },
    { type: "group_context_extensions" },
  );

  row("Update and PreSharedKey");
  if (current) {
    allow("both are free", {}, { type: "update" }, { type: "psk" });
    deny(MISSING, "a proposal beside them is not", {}, { type: "update" }, { type: "psk" }, reinit);
  } else {
    needs("canSendMLSUpdateProposal", "Update", { caps: "canSendMLSPSKProposal" }, { type: "update" });
    needs("canSendMLSPSKProposal", "PreSharedKey", { caps: "canSendMLSUpdateProposal" }, { type: "psk" });
  }

  row("external sender");
  const EXTERNAL = "canSendMLSExternalProposal";
  const service = { entries: [[3]], by: { user: "hub", type: "external" } };
  needs(REINIT, `holding ${EXTERNAL}`, { ...service, caps: EXTERNAL }, reinit);
  onlyIf(current, MISSING, `lacking ${EXTERNAL}`, { ...service, caps: REINIT }, reinit);
  onlyIf(current, MISSING, "unmatched, with an empty list update", { by: service.by }, s.listUpdate());

  row("joiner");
  const COMMIT = "canSendMLSExternalCommit";
  const listed = { by: { user: "ann", type: "joiner" } };
  needs("canAddOwnClient", `listed, holding ${COMMIT}`, { ...listed, caps: COMMIT }, s.addClient("ann"));
  onlyIf(
    current,
    MISSING,
    `listed, lacking ${COMMIT}`,
    { ...listed, caps: "canAddOwnClient" },
    s.addClient("ann"),
  );
  onlyIf(
    current,
    MISSING,
    "unlisted, with an empty list update",
    { by: { user: "cat", type: "joiner" } },
    s.listUpdate(),
  );
  const welcoming = { member: { caps: either("canJoinIfPreauthorized", "canAddSelf") }, entries: [[2]] };
  onlyIf(
    current,
    MISSING,
    `joining in a role that lacks ${COMMIT}`,
    { ...welcoming, by: { user: "cat", type: "joiner" } },
    s.enlist({ cat: 2 }),
  );
}
