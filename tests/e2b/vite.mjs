// Starts Vite in a new sandbox as a user of the SDK would, prints its URL the moment that it listens, and kills the
// sandbox when its own input ends.
import { text } from "node:stream/consumers";
import { Sandbox } from "e2b";

const domain = process.env.E2B_DOMAIN;
if (!domain) throw new Error("without E2B_DOMAIN the SDK would call E2B's own service");

const box = await Sandbox.create({ domain });
await box.files.write([
  { path: "site/index.html", data: '<script type="module" src="/main.js"></script>' },
  { path: "site/main.js", data: 'document.body.textContent = "Hello through E2B";' },
]);
await new Promise((listening, failed) => {
  const onStdout = (printed) => void (printed.includes("5173") && listening());
  const options = { cwd: "site", background: true, timeoutMs: 0, onStdout };
  box.commands.run("node /apps/node_modules/vite/bin/vite.js", options).catch(failed);
});
console.log(`https://${box.getHost(5173)}`);
await text(process.stdin);
await box.kill();
