import { headers } from "next/headers";

// `request.url` has the address that the server listens on, whatever the Host.
export async function GET() {
  const sent = await headers();
  return new Response(`${sent.get("x-forwarded-proto")}://${sent.get("x-forwarded-host")}/back`);
}
