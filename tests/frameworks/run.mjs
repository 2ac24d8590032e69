// Drives each framework through its URL: at work, forgotten in a tab, back at work, with `hostHeader: Public`, and
// paused under an open tab. Arguments choose among them.
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "../clients/chromium.mjs";
import { Sandbox, gateway } from "./cluster.mjs";
import frameworks from "./frameworks.mjs";

/** Longer than the pause between two of a tab's polls. */
const IDLE_SECONDS = 25;
/** Some clients give up on their socket and reload the page, but only after a couple of minutes. */
const TAB_WATCH_SECONDS = 150;

/** Longer than the pause between two of Vite's pings. */
const PAUSE_WATCH_SECONDS = 45;

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(frameworks);
for (const name of names) assert.ok(Object.hasOwn(frameworks, name), `${name} is none of ${Object.keys(frameworks)}`);
Object.assign(process.env, await gateway());

let lastTurn = Promise.resolve();

/** Frameworks wait side by side, but work one at a time, since each can fill two processors. */
function inTurn(work) {
  const turn = lastTurn.then(work);
  lastTurn = turn.catch(() => {});
  return turn;
}

/** Whether the sandbox is asleep, or is awake, at some moment within this time. */
async function isEver(asleep, sandbox, seconds) {
  for (const began = Date.now(); Date.now() - began < seconds * 1000; await sleep(3000)) {
    if (((await sandbox.status()).phase === "Hibernated") === asleep) return true;
  }
  return false;
}

async function forget(framework, page, sandbox) {
  await sandbox.edit("sbx", { idleTimeout: IDLE_SECONDS, ignore: framework.ignore });
  assert.equal(await isEver(true, sandbox, 3 * IDLE_SECONDS), !framework.tabKeepsAwake, "whether it fell asleep");
  if (framework.tabKeepsAwake) {
    await page.goto("about:blank");
    assert.ok(await isEver(true, sandbox, 3 * IDLE_SECONDS), "it sleeps once the tab is closed");
  } else {
    assert.ok(!(await isEver(false, sandbox, TAB_WATCH_SECONDS)), "the open tab leaves it asleep");
  }
  await sandbox.edit("sbx", { idleTimeout: null });
}

/** The tab's polls neither prevent the pause nor end it, and its page then works on with no reload. */
async function pauseUnderTab(framework, page, sandbox, url) {
  await inTurn(async () => {
    await page.goto("about:blank");
    await sandbox.hibernate();
    await sandbox.edit("sbx", { pauseAfter: IDLE_SECONDS });
    await sandbox.wake();
    await framework.open(page, sandbox, url);
    await framework.use(page, sandbox, "awake");
    await framework.remember?.(page);
  });
  await page.evaluate("window.wasNotReloaded = true");
  for (const began = Date.now(); !(await sandbox.isPaused()); await sleep(1000)) {
    assert.ok(Date.now() - began < 4 * IDLE_SECONDS * 1000, "it pauses");
  }
  const { pausedAt } = await sandbox.status();
  await sleep(PAUSE_WATCH_SECONDS * 1000);
  assert.equal((await sandbox.status()).pausedAt, pausedAt, "the open tab leaves it paused");
  assert.ok(await page.evaluate("window.wasNotReloaded"), "the page stayed as it was");
  await inTurn(async () => {
    // An edit by `kubectl exec` resumes nothing.
    await (framework.recall ? framework.recall(page) : sandbox.wake());
    await framework.use(page, sandbox, "resumed");
  });
}

async function drive(framework, page, sandbox) {
  const url = await inTurn(async () => {
    const url = await sandbox.start(framework);
    await framework.open(page, sandbox, url);
    await framework.use(page, sandbox, "before");
    return url;
  });
  await forget(framework, page, sandbox);
  await inTurn(async () => {
    await (framework.comeBack ?? framework.open)(page, sandbox, url);
    await framework.kept(page, "before");
    await framework.use(page, sandbox, "after");

    const { works, setting } = framework.publicHost;
    await page.goto("about:blank");
    await sandbox.edit("pex", { hostHeader: "Public" });
    await sandbox.url();
    assert.equal(await works(page, url), !setting, "whether it takes the public host with no setting");
    if (setting) {
      await page.goto("about:blank");
      await sandbox.exec(setting);
      await sandbox.hibernate();
      await sandbox.wake();
      assert.ok(await works(page, url), "it takes the public host with its setting");
    }
    await framework.open(page, sandbox, url);
    await framework.use(page, sandbox, "public");
  });
  if (!framework.tabKeepsAwake) await pauseUnderTab(framework, page, sandbox, url);
}

describe("frameworks", { concurrency: true }, () => {
  for (const name of names) {
    it(name, async (t) => {
      // These apps fetch news and send usage statistics, so no other name resolves.
      const { PREVIEW_DOMAIN, GATEWAY_ADDRESS } = process.env;
      const rules = `--host-resolver-rules=MAP *.${PREVIEW_DOMAIN} ${GATEWAY_ADDRESS}, MAP * ~NOTFOUND`;
      const browser = await inTurn(() => launch([rules]));
      t.after(() => browser.close());
      const [page, sandbox, seen] = [await browser.newPage(), await Sandbox.create(), []];
      t.after(() => sandbox.delete());
      page.setDefaultTimeout(120_000);
      page.on("dialog", (dialog) => dialog.accept());
      page.on("console", (line) => seen.push(line.text()));
      page.on("response", (reply) => seen.push(`${reply.status()} ${reply.request().method()} ${reply.url()}`));
      try {
        await drive(frameworks[name], page, sandbox);
      } catch (error) {
        const text = await page.evaluate("document.body.innerText").catch(String);
        console.error([`${name}: ${error.stack}`, page.url(), text, ...seen.slice(-30), await sandbox.log()].join("\n"));
        throw error;
      }
    });
  }
});
