// The official TypeScript SDK. tests/e2e/e2b sets the variables and runs this.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import * as e2b from "e2b";
import * as older from "e2b-older";

// Without this the SDK would call E2B's own service.
assert.match(process.env.E2B_DOMAIN ?? "", /\.localhost:/, "E2B_DOMAIN must be a development cluster's");

const { Sandbox } = e2b;
const box = await Sandbox.create({ envs: { SHARED: "Ada's $HOME" } });
after(() => box.kill());

const output = async (sandbox, command, options) => (await sandbox.commands.run(command, options)).stdout;
const visit = (sandbox, port, headers) => fetch(`https://${sandbox.getHost(port)}/`, { headers });

async function eventually(check) {
  for (const deadline = Date.now() + 60_000; !(await check()); await sleep(100)) assert(Date.now() < deadline);
}

/** Returns as soon as a server listens. */
function serve(sandbox, port) {
  const server = `require('http').createServer((_, response) => response.end('hi')).listen(${port}, console.log)`;
  return output(sandbox, `mkfifo ${port}; node -e "${server}" >${port} 2>&1 & read <${port}`);
}

async function listed(query, order) {
  const ids = [];
  for (const pages = Sandbox.list({ query, order, limit: 1 }); pages.hasNext; ) {
    ids.push(...(await pages.nextItems()).map((info) => info.sandboxId));
  }
  return ids;
}

test("commands run, stream and fail", async () => {
  let streamed = "";
  const onStdout = (piece) => void (streamed += piece);
  await box.commands.run('echo "$(whoami) $PWD $SHARED $OWN"', { envs: { OWN: "é" }, onStdout });
  assert.equal(streamed, "user /home/user Ada's $HOME é\n");
  assert.equal(await output(box, "whoami; pwd", { user: "root", cwd: "/tmp" }), "root\n/tmp\n");
  await assert.rejects(output(box, "exit 3"), (error) => error instanceof e2b.CommandExitError && error.exitCode === 3);
  await assert.rejects(output(box, "sleep 9", { timeoutMs: 500 }), e2b.TimeoutError);
  await assert.rejects(output(box, "true", { cwd: "missing" }), e2b.InvalidArgumentError);
  await assert.rejects(output(box, "true", { user: "stranger" }), e2b.AuthenticationError);
  await assert.rejects(box.commands.connect(999999), e2b.NotFoundError);
  await box.git.init("repository", { initialBranch: "trunk" });
  assert.equal((await box.git.status("repository")).currentBranch, "trunk");
});

test("a background command is listed, fed, joined and killed", async () => {
  const first = await box.commands.run("cat", { background: true, stdin: true });
  assert((await box.commands.list()).some(({ pid }) => pid === first.pid));
  const second = await box.commands.connect(first.pid);
  await box.commands.sendStdin(first.pid, "a");
  await box.commands.closeStdin(first.pid);
  assert.deepEqual([(await first.wait()).stdout, (await second.wait()).stdout], ["a", "a"]);
  const doomed = await box.commands.run("sleep 100", { background: true });
  assert(await doomed.kill());
  await assert.rejects(doomed.wait(), e2b.CommandExitError);
  assert(!(await box.commands.kill(doomed.pid)));
});

test("a terminal takes input and a new size", async () => {
  let screen = "";
  const onData = (bytes) => void (screen += Buffer.from(bytes));
  const terminal = await box.pty.create({ cols: 80, rows: 24, onData: () => {} });
  const joined = await box.pty.connect(terminal.pid, { onData });
  await box.pty.resize(terminal.pid, { cols: 101, rows: 31 });
  await box.pty.sendInput(terminal.pid, Buffer.from("stty size\n"));
  await eventually(() => screen.includes("31 101"));
  assert(await box.pty.kill(terminal.pid));
  for (const handle of [terminal, joined]) await assert.rejects(handle.wait(), e2b.CommandExitError);
});

test("files are written, read, described, moved and removed", async () => {
  const content = randomBytes(3 << 20);
  for (const options of [{}, { gzip: true }, { useOctetStream: true }]) {
    const { path } = await box.files.write("tree/a b+ü", new Blob([content]), options);
    assert.equal(path, "/home/user/tree/a b+ü");
    assert(content.equals(await box.files.read(path, { format: "bytes" })));
  }
  assert(content.equals(await buffer(await box.files.read("tree/a b+ü", { format: "stream" }))));
  const names = ['tree/many/"quoted"; 100%', "tree/many/日本語"];
  await box.files.write(names.map((path) => ({ path, data: path })));
  assert.deepEqual(await Promise.all(names.map((name) => box.files.read(name))), names);
  assert.deepEqual([await box.files.makeDir("tree/new"), await box.files.makeDir("tree/new")], [true, false]);
  const { size, owner, type, permissions } = await box.files.rename("tree/a b+ü", "tree/new/moved");
  assert.deepEqual([size, owner, type, permissions], [3 << 20, "user", "file", "-rw-r--r--"]);
  assert.equal((await box.files.getInfo("tree")).type, "dir");
  assert.equal((await box.files.list("tree", { depth: 2 })).length, 5);
  await box.files.remove("tree");
  assert(!(await box.files.exists("tree")));
  await assert.rejects(box.files.read("tree"), e2b.FileNotFoundError);
  await assert.rejects(box.files.read("/tmp"), e2b.InvalidArgumentError);
  await assert.rejects(box.files.write("/dev/shm/a", new ArrayBuffer(65 << 20), { gzip: true }), e2b.NotEnoughSpaceError);
});

test("signed URLs and watches", async () => {
  const events = [];
  await box.files.makeDir("watched");
  const watch = await box.files.watchDir("watched", ({ type, name }) => void events.push(`${type} ${name}`));
  const body = new FormData();
  body.append("file", new Blob(["sent"]));
  assert.equal((await fetch(await box.uploadUrl("watched/a"), { method: "POST", body })).status, 200);
  assert.equal(await (await fetch(await box.downloadUrl("watched/a", { useSignatureExpiration: 60 }))).text(), "sent");
  assert.equal((await fetch(await box.uploadUrl("watched/a"))).status, 401);
  await eventually(() => events.length >= 2);
  await watch.stop();
  assert.deepEqual(events, ["create a", "write a"]);
});

test("a sandbox is listed, paused, resumed and killed at its deadline", async () => {
  const metadata = { "a b&c": "100% = ü+" };
  const own = await Sandbox.create({ metadata, allowInternetAccess: false, network: { allowPublicTraffic: false } });
  assert.deepEqual((await own.getInfo()).metadata, metadata);
  assert.deepEqual(await listed({}), [own.sandboxId, box.sandboxId]);
  assert.deepEqual(await listed({ metadata }), [own.sandboxId]);
  await serve(own, 3000);
  const token = { "e2b-traffic-access-token": own.trafficAccessToken };
  assert.deepEqual([(await visit(own, 3000)).status, (await visit(own, 3000, token)).status], [401, 200]);

  assert.deepEqual([await own.pause(), await own.pause(), await own.isRunning()], [true, false, false]);
  assert.deepEqual(await listed({ state: ["paused"] }), [own.sandboxId]);
  await Sandbox.connect(own.sandboxId);
  assert.equal(await (await visit(own, 3000, token)).text(), "hi");

  await own.setTimeout(3000);
  await assert.rejects(output(own, "sleep 50"), e2b.TimeoutError);
  assert.deepEqual([await own.isRunning(), await own.kill()], [false, false]);
  await assert.rejects(own.getInfo(), e2b.SandboxNotFoundError);
});

test("a snapshot starts another sandbox, which its deadline pauses and a call resumes", async () => {
  await box.files.write("kept", "before");
  const { snapshotId } = await box.createSnapshot();
  assert.deepEqual((await box.listSnapshots().nextItems()).map((it) => it.snapshotId), [snapshotId]);
  const fork = await Sandbox.create(snapshotId, { timeoutMs: 1000, lifecycle: { onTimeout: "pause", autoResume: true } });
  await eventually(async () => (await fork.getInfo()).state === "paused");
  assert.equal(await output(fork, "cat kept; touch /tmp/lost"), "before");
  await fork.connect();
  assert(await fork.pause({ mode: "filesystem" }));
  await fork.connect();
  assert.deepEqual([await fork.files.exists("kept"), await fork.files.exists("/tmp/lost")], [true, false]);
  await output(fork, "sudo rm /bin/bash");
  assert.equal(await output(fork, "echo $0"), "/bin/sh\n");
  assert.deepEqual([await fork.kill(), await fork.isRunning()], [true, false]);
  assert.deepEqual([await Sandbox.deleteSnapshot(snapshotId), await Sandbox.deleteSnapshot(snapshotId)], [true, false]);
});

test("what is refused is named", async () => {
  await assert.rejects(Sandbox.create({ network: { denyOut: ["192.0.2.1"] } }), /network\.denyOut/);
  await assert.rejects(Sandbox.create("missing"), /named "missing"/);
  await assert.rejects(box.getMetrics(), /does not support GET .*metrics/);
  await assert.rejects(Sandbox.create({ apiKey: "wrong" }), e2b.AuthenticationError);
});

test("an older SDK works by its own routes, with the key in hex", async () => {
  const apiKey = `e2b_${Buffer.from(process.env.E2B_API_KEY).toString("hex")}`;
  const own = await older.Sandbox.create({ apiKey });
  await own.files.write("note", "older");
  assert(await own.pause());
  assert.equal(await output(await older.Sandbox.connect(own.sandboxId, { apiKey }), "cat note"), "older");
  await own.kill();
});
