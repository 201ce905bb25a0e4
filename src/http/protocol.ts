// What both ends of draft-ietf-mimi-protocol's HTTP know.
export const MEDIA_TYPE = "application/mimi-protocol";
export const DIRECTORY_PATH = "/.well-known/mimi-protocol-directory";
export const ROOM_ID = "{roomId}";
