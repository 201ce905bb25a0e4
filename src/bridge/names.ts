export const NAMESPACE = "org.mimi_policy";

// Event types.
export const ROLE = `${NAMESPACE}.role`;
/** Also the key under which a ghost's member event has the same content. */
export const PARTICIPANT = `${NAMESPACE}.participant`;
export const METADATA = `${NAMESPACE}.metadata`;
export const CLOSED = `${NAMESPACE}.closed`;
export const NAME = "m.room.name";
export const TOPIC = "m.room.topic";
export const AVATAR = "m.room.avatar";
export const ENCRYPTION = "m.room.encryption";

// Keys and values in content.
export const ACTOR = `${NAMESPACE}.actor`;
export const IDENTITY = `${NAMESPACE}.identity`;
export const TRUNCATED = `${NAMESPACE}.truncated`;
export const MLS_ALGORITHM = `${NAMESPACE}.mls`;
