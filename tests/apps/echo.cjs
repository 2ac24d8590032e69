// The suite's all-purpose app. It has no dependencies and is passed to `node -e`, so a change needs no new image.
//
//   LISTEN          addresses, separated by spaces (default 127.0.0.1:3000)
//   LISTEN_H2C      a port on 127.0.0.1 for HTTP/2, which allows 100 streams on a connection
//   LISTEN_TLS      a port on 127.0.0.1 for HTTP/1.1 and HTTP/2 over TLS, with a certificate for another name
//   BOOT_DELAY      milliseconds before it listens
//   IGNORE_SIGTERM  if set, only SIGKILL ends it
//
// A path with no route below answers with a description of the request. A WebSocket on any path echoes
// each message, except that it answers "describe" with a description of its handshake.
const { execSync } = require("node:child_process");
const { createHash, randomUUID } = require("node:crypto");
const fs = require("node:fs");
const http = require("node:http");
const http2 = require("node:http2");
const { setTimeout: sleep } = require("node:timers/promises");

const boot = randomUUID();
const seen = [];
const servers = new Map();
const feeds = new Set();
const doomed = new WeakSet();
let health = 200;
let flooded = 0;

const routes = {
  // ?status=302&header=Location:/next&body=text&delay=milliseconds
  async "/respond"(request, response, query) {
    await sleep(Number(query.get("delay")));
    const headers = query.getAll("header").flatMap((line) => line.split(/:(.*)/, 2));
    response.writeHead(Number(query.get("status") ?? 200), headers).end(query.get("body") ?? "");
  },
  "/page"(request, response) {
    response.writeHead(200, { "content-type": "text/html" }).end("<!doctype html><h1>Hello from the sandbox</h1>");
  },
  // Every request since this process started, as "METHOD target".
  "/seen": (request, response) => json(response, seen),
  // ?set=500 chooses the status of later answers.
  "/health"(request, response, query) {
    if (query.has("set")) health = Number(query.get("set"));
    response.writeHead(query.has("set") ? 200 : health).end();
  },
  // ?delay=milliseconds: how long the body is left unread.
  async "/hash"(request, response, query) {
    await sleep(Number(query.get("delay")));
    const hash = createHash("sha256");
    let bytes = 0;
    for await (const chunk of request) {
      hash.update(chunk);
      bytes += chunk.length;
    }
    json(response, { bytes, sha256: hash.digest("hex") });
  },
  // ?path=/workspace/x: PUT writes the file, POST appends to it, GET reads it. A write answers with the boot id.
  async "/file"(request, response, query) {
    const path = query.get("path");
    if (request.method === "GET") return response.end(fs.readFileSync(path));
    fs.writeFileSync(path, await text(request), { flag: request.method === "POST" ? "a" : "w" });
    response.end(boot);
  },
  // ?every=milliseconds&count=n: numbered server-sent events, for ever if there is no count.
  async "/ticks"(request, response, query) {
    response.writeHead(200, { "content-type": "text/event-stream" });
    for (let tick = 0; tick < Number(query.get("count") ?? Infinity) && !response.destroyed; tick++) {
      if (tick > 0) await sleep(Number(query.get("every") ?? 200));
      response.write(`data: ${tick}\n\n`);
    }
    response.end();
  },
  // ?type=text/plain: a response that stays open, and silent but for what is posted to /feed/write.
  "/feed"(request, response, query) {
    response.writeHead(200, { "content-type": query.get("type") ?? "text/event-stream" }).write("open\n");
    feeds.add(response);
    response.on("close", () => feeds.delete(response));
  },
  async "/feed/write"(request, response) {
    const chunk = await text(request);
    feeds.forEach((feed) => feed.write(chunk));
    response.end();
  },
  // An answer with no end, as fast as it is read. /flooded counts the pieces that all of them have sent.
  "/flood"(request, response) {
    const more = () => response.write(Buffer.alloc(65536), (error) => error || (flooded++, more()));
    more();
  },
  "/flooded": (request, response) => json(response, flooded),
  // ?text=bytes&then=end|reset|wait: writes straight to the connection. A reset comes with the next /feed/write.
  "/raw"({ socket }, response, query) {
    socket.write(query.get("text"));
    if (query.get("then") === "end") socket.end();
    if (query.get("then") === "reset") feeds.add({ write: () => socket.destroyed || socket.resetAndDestroy() });
  },
  // Sends each piece of the request's body back as it comes.
  "/duplex"(request, response) {
    response.flushHeaders();
    request.pipe(response);
  },
  // Begins its answer at once, and ends it with the length of the request's body.
  async "/sink"(request, response) {
    response.write("open\n");
    response.end(String((await text(request)).length));
  },
  // Answers, then closes this connection when it is next used, as a keep-alive timeout can.
  "/doom"(request, response) {
    doomed.add(request.socket);
    response.end();
  },
  // Closes the connection without an answer.
  "/hang-up": (request) => request.socket.destroy(),
  // ?close=3000&open=0.0.0.0:3000&gap=milliseconds: either or both. It answers between the two.
  async "/rebind"(request, response, query) {
    const server = servers.get(Number(query.get("close")));
    server?.close();
    response.writeHead(200, { connection: "close" }).end(() => server?.closeAllConnections());
    await sleep(Number(query.get("gap")));
    if (query.has("open")) listen(query.get("open"));
  },
};

function describe(request) {
  const { method, url, headers, socket } = request;
  return { method, url, headers, boot, address: socket.localAddress, port: socket.localPort, peer: socket.remoteAddress };
}

function json(response, value) {
  response.setHeader("content-type", "application/json");
  response.end(JSON.stringify(value));
}

async function text(request) {
  const chunks = [];
  for await (const chunk of request) chunks.push(chunk);
  return Buffer.concat(chunks).toString();
}

function target(request) {
  const [path, query] = request.url.split(/\?(.*)/);
  return [path, new URLSearchParams(query)];
}

async function serve(request, response) {
  seen.push(`${request.method} ${request.url}`);
  if (doomed.has(request.socket)) return request.socket.destroy();
  const [path, query] = target(request);
  try {
    if (Object.hasOwn(routes, path)) await routes[path](request, response, query);
    else json(response, { ...describe(request), body: await text(request) });
  } catch (error) {
    response.statusCode = 500;
    response.end(String(error));
  }
}

// ?delay=milliseconds postpones the answer, and ?status=403 makes it a refusal.
async function upgrade(request, socket) {
  seen.push(`UPGRADE ${request.url}`);
  socket.on("error", () => socket.destroy()).on("end", () => socket.end());
  const [, query] = target(request);
  await sleep(Number(query.get("delay")));
  if (query.has("status")) return socket.end(`HTTP/1.1 ${query.get("status")} No\r\ncontent-length: 7\r\n\r\nrefused`);

  const key = `${request.headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const protocol = request.headers["sec-websocket-protocol"]?.split(",")[0];
  socket.write(
    "HTTP/1.1 101 Switching Protocols\r\nconnection: upgrade\r\nupgrade: websocket\r\n" +
      (protocol ? `sec-websocket-protocol: ${protocol}\r\n` : "") +
      `sec-websocket-accept: ${createHash("sha1").update(key).digest("base64")}\r\n\r\n`,
  );

  let pending = Buffer.alloc(0);
  socket.on("data", (data) => {
    pending = Buffer.concat([pending, data]);
    for (let frame; (frame = decode(pending)); pending = pending.subarray(frame.end)) {
      const [CLOSE, PING, PONG] = [8, 9, 10];
      if (frame.opcode === CLOSE) socket.end(encode(CLOSE, frame.payload));
      else if (frame.opcode === PING) socket.write(encode(PONG, frame.payload));
      else if (String(frame.payload) === "describe") socket.write(encode(1, JSON.stringify(describe(request))));
      else if (frame.opcode !== PONG) socket.write(encode(frame.opcode, frame.payload));
    }
  });
}

// Whole frames of under 64 KiB are all that the suite sends.
function decode(bytes) {
  if (bytes.length < 6) return null;
  const short = bytes[1] & 127;
  const [length, start] = short < 126 ? [short, 6] : [bytes.readUInt16BE(2), 8];
  if (bytes.length < start + length) return null;
  const payload = Buffer.from(bytes.subarray(start, start + length)).map((byte, i) => byte ^ bytes[start - 4 + (i % 4)]);
  return { opcode: bytes[0] & 15, payload, end: start + length };
}

function encode(opcode, content) {
  const payload = Buffer.from(content);
  const length = payload.length < 126 ? [payload.length] : [126, payload.length >> 8, payload.length & 255];
  return Buffer.concat([Buffer.from([128 | opcode, ...length]), payload]);
}

function listen(address) {
  const [, host, port] = address.match(/^\[?(.*?)\]?:(\d+)$/);
  const options = { maxHeaderSize: 256 * 1024, requestTimeout: 0, keepAliveTimeout: 120_000 };
  const server = http.createServer(options, serve).on("upgrade", upgrade);
  servers.set(Number(port), server);
  server.listen(Number(port), host, () => console.log(`listening on ${address}`));
}

process.on("SIGTERM", () => process.env.IGNORE_SIGTERM || process.exit());
// It stays up even while it listens nowhere.
setInterval(() => {}, 3_600_000);
if (process.env.LISTEN_H2C) {
  http2.createServer({ settings: { maxConcurrentStreams: 100 } }, serve).listen(process.env.LISTEN_H2C, "127.0.0.1");
}
if (process.env.LISTEN_TLS) {
  const pem = execSync("openssl req -x509 -newkey ed25519 -nodes -subj /CN=other.test -keyout -", { stdio: "pipe" });
  const server = http2.createSecureServer({ key: pem, cert: pem, allowHTTP1: true }, serve);
  server.on("upgrade", upgrade).listen(process.env.LISTEN_TLS, "127.0.0.1");
}
const addresses = (process.env.LISTEN ?? "127.0.0.1:3000").split(" ").filter(Boolean);
setTimeout(() => addresses.forEach(listen), Number(process.env.BOOT_DELAY ?? 0));
