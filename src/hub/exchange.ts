import http from "node:http";
import https from "node:https";

/** One HTTP request, which follows no redirect. It rejects if no whole answer comes, or one past the limit. */
export async function exchange(
  url: URL,
  options: https.RequestOptions,
  body: string | Uint8Array | undefined,
  limit: { readonly name: string; readonly bytes: number },
): Promise<{ status: number; headers: http.IncomingHttpHeaders; body: Buffer }> {
  const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
    const { request } = url.protocol === "https:" ? https : http;
    request(url, options, resolve).on("error", reject).end(body);
  });
  const chunks: Buffer[] = [];
  let size = 0;
  // Without an encoding, a response gives buffers.
  for await (const chunk of response as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > limit.bytes)
      throw new Error(`${url.origin} sent too long an answer: ${limit.name} is ${limit.bytes} bytes`);
    chunks.push(chunk);
  }
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) };
}
