// How each framework is started, and what a person does with it. docs/frameworks.md gives the same settings.
//
//   open(page, sandbox, url)   gets to the app's first screen
//   use(page, sandbox, word)   works with it, and saves the word
//   kept(page, word)           finds that word again, after a hibernation
//   comeBack(page, sandbox)    what its user does in a tab whose sandbox has fallen asleep; by default, `open`
//   ignore, tabKeepsAwake      what the Sandbox needs so that an open tab lets it sleep, or that nothing will
//   publicHost                 for `hostHeader: Public`: a check, and the shell command that makes it pass
import assert from "node:assert/strict";

const see = (page, text) => page.getByText(text).first().waitFor();

/** Opens the page, and waits for its hot-reload client to log that it is connected. */
const openConnected = (page, url, message) =>
  Promise.all([page.waitForEvent("console", (line) => line.text() === message), page.goto(url)]);

/** Edits the greeting in the pod, and expects it in the page without a reload. */
async function hotReload(page, sandbox, file, word) {
  await page.evaluate("window.loadedOnce = true");
  await sandbox.exec(`sed -i -E 's/Hello from [A-Za-z.]+/Hello from ${word}/' ${file}`);
  await see(page, `Hello from ${word}`);
  assert.equal(await page.evaluate("window.loadedOnce"), true, "the whole page was reloaded");
}

const written = (sandbox, file, text) =>
  sandbox.exec(`timeout 60 sh -c 'until grep -q "${text}" ${file}; do sleep 0.2; done'`);

const loads = async (page, url) => (await page.goto(url)).ok();

/** Whether the app knows its own address, as it must for a sign-in's callback. */
const linksBack = async (page, url) => (await (await page.goto(`${url}/back`)).text()) === `${url}/back`;

async function saveNote(page, word) {
  await page.locator("[name=note]").fill(word);
  await page.getByRole("button", { name: "Save" }).click();
  await see(page, `Saved ${word}`);
}

const vite = {
  // Vite keeps its cache beside the nearest package.json.
  setup: "cp -r /apps/vite app && echo {} >app/package.json",
  command: "vite app",
  port: 5173,
  publicHost: {
    works: loads,
    setting: `echo 'export default { server: { allowedHosts: [".preview.test"] } }' >app/vite.config.mjs`,
  },
  async open(page, sandbox, url) {
    await openConnected(page, url, "[vite] connected.");
    await see(page, "Hello from");
  },
  use: (page, sandbox, word) => hotReload(page, sandbox, "app/message.js", word),
  kept: (page, word) => see(page, `Hello from ${word}`),
};

const webpack = {
  setup: "cp -r /frameworks/webpack app",
  // Its client would otherwise look for the socket on port 8080 of the public host.
  command: "env --chdir app webpack serve --mode development --client-web-socket-url auto://0.0.0.0:0/ws",
  port: 8080,
  ignore: { paths: ["/ws"] },
  publicHost: { works: loads, setting: "echo --allowed-hosts .preview.test >.flags" },
  async open(page, sandbox, url) {
    const connected = page.waitForEvent("websocket").then((socket) => socket.waitForEvent("framereceived"));
    await Promise.all([connected, page.goto(url)]);
    await see(page, "Hello from");
  },
  use: (page, sandbox, word) => hotReload(page, sandbox, "app/src/message.js", word),
  kept: vite.kept,
};

const next = {
  setup: "cp -r /frameworks/next app && cp -r /frameworks/node_modules app",
  command: "env --chdir app next dev",
  port: 3000,
  publicHost: {
    works: async (page, url) =>
      (await linksBack(page, url)) &&
      page.evaluate(`new Promise((done) => Object.assign(new WebSocket("/_next/hmr"), {
        onopen: () => done(true), onerror: () => done(false) }))`),
    setting: `echo 'module.exports = { allowedDevOrigins: ["*.preview.test"] }' >app/next.config.js`,
  },
  // The save wakes it. The page then reloads itself, as after any restart of the server, and may be ahead of the save.
  async comeBack(page, sandbox, url) {
    const reloaded = page.waitForEvent("load");
    const saved = page.waitForRequest((request) => request.method() === "POST");
    await page.locator("[name=note]").fill("before, and back");
    await page.getByRole("button", { name: "Save" }).click();
    await Promise.all([saved, reloaded]);
    await written(sandbox, "note.txt", "before, and back");
    await next.open(page, sandbox, url);
  },
  async open(page, sandbox, url) {
    await openConnected(page, url, "[HMR] connected");
    await page.locator("[data-hydrated=true]").waitFor();
  },
  async use(page, sandbox, word) {
    await hotReload(page, sandbox, "app/app/heading.jsx", word);
    await saveNote(page, word);
  },
  kept: (page, word) => see(page, `Saved ${word}`),
};

const flask = {
  setup: "cp /frameworks/flask/app.py .",
  command: "python -m flask run",
  port: 5000,
  publicHost: {
    works: linksBack,
    setting: "echo 'from werkzeug.middleware.proxy_fix import ProxyFix; app.wsgi_app = ProxyFix(app.wsgi_app)' >>app.py",
  },
  async open(page, sandbox, url) {
    await page.goto(url);
    await see(page, "Hello from Flask");
  },
  use: (page, sandbox, word) => saveNote(page, word),
  kept: next.kept,
};

const DJANGO_VIEW = `from django.http import HttpResponse
urlpatterns += [path("back", lambda request: HttpResponse(request.build_absolute_uri()))]`;

const django = {
  setup: `python -m django startproject shop . && echo '${DJANGO_VIEW}' >>shop/urls.py && python manage.py migrate &&
    DJANGO_SUPERUSER_PASSWORD=test python manage.py createsuperuser --noinput --username dev --email dev@example.com`,
  command: "python manage.py runserver",
  port: 8000,
  publicHost: {
    works: linksBack,
    setting: `echo 'ALLOWED_HOSTS = [".preview.test"]
SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")' >>shop/settings.py`,
  },
  async open(page, sandbox, url) {
    await page.context().clearCookies();
    await page.goto(`${url}/admin/auth/group/`);
    await page.getByLabel("Username").fill("dev");
    await page.getByLabel("Password").fill("test");
    await page.getByRole("button", { name: "Log in" }).click();
    await see(page, "Select group to change");
  },
  async use(page, sandbox, word) {
    await page.locator(".object-tools .addlink").click();
    await page.locator("#id_name").fill(word);
    await page.locator("[name=_save]").click();
    await see(page, `The group “${word}” was added successfully`);
  },
  kept: (page, word) => page.getByRole("link", { name: word, exact: true }).waitFor(),
};

const NOTEBOOK = {
  cells: [{ id: "a", cell_type: "code", source: "", metadata: {}, outputs: [], execution_count: null }],
  metadata: { kernelspec: { name: "python3", display_name: "Python 3" } },
  nbformat: 4,
  nbformat_minor: 5,
};

const jupyter = {
  setup: `echo '${JSON.stringify(NOTEBOOK)}' >notes.ipynb`,
  command: "python -m jupyterlab",
  port: 8888,
  publicHost: {
    works: (page, url) => loads(page, `${url}/login`),
    setting: "echo --ServerApp.allow_remote_access=True >.flags",
  },
  async remember(page) {
    await page.locator(".jp-Notebook .cm-content").first().fill("held = 6 * 7; held + 1000");
    await page.keyboard.press("Control+Enter");
    await see(page.locator(".jp-OutputArea"), /1042/);
  },
  async recall(page) {
    await page.locator(".jp-Notebook .cm-content").first().fill("held + 2000");
    await page.keyboard.press("Control+Enter");
    await see(page.locator(".jp-OutputArea"), /2042/);
  },
  // Running a cell asks for a new kernel, which wakes it.
  async comeBack(page) {
    await page.locator(".jp-Notebook .cm-content").first().fill(`"before, and back".upper()`);
    await page.keyboard.press("Control+Enter");
    await see(page.locator(".jp-OutputArea"), /AND BACK/);
  },
  async open(page, sandbox, url) {
    await page.context().clearCookies();
    await page.goto(`${url}/lab/tree/notes.ipynb`);
    const field = page.locator("#password_input");
    await field.waitFor();
    // Jupyter makes a new token each time it starts. An earlier boot's file may still be there.
    const server = await sandbox.exec("cat $(ls -t .local/share/jupyter/runtime/jpserver-*.json | head -1)");
    await field.fill(JSON.parse(server).token);
    await field.press("Enter");
    await see(page, "| Idle");
  },
  async use(page, sandbox, word) {
    await page.locator(".jp-Notebook .cm-content").first().fill(`"${word}".upper()`);
    await page.keyboard.press("Control+Enter");
    await this.kept(page, word);
    const isSave = (reply) => reply.request().method() === "PUT" && reply.url().includes("/contents/notes.ipynb");
    const [saved] = await Promise.all([page.waitForResponse(isSave), page.keyboard.press("Control+s")]);
    assert.equal(saved.status(), 200);
    assert.match(await sandbox.exec("cat notes.ipynb"), new RegExp(word.toUpperCase()));
  },
  kept: (page, word) => see(page.locator(".jp-OutputArea"), new RegExp(word.toUpperCase())),
};

const streamlit = {
  setup: "cp /frameworks/streamlit/app.py .",
  command: "python -m streamlit run app.py",
  port: 8501,
  publicHost: { works: loads },
  async open(page, sandbox, url) {
    await page.goto(url);
    await see(page, "Hello from Streamlit");
  },
  async use(page, sandbox, word) {
    await page.getByLabel("Note").fill(word);
    await page.getByRole("button", { name: "Save" }).click();
    await see(page, `Saved ${word}`);
    const file = { name: "word.txt", mimeType: "text/plain", buffer: Buffer.from(word) };
    await page.locator("input[type=file]").setInputFiles(file);
    await see(page, `Uploaded ${word}`);
  },
  kept: (page, word) => see(page, `Saved ${word}`),
};

const codeServer = {
  setup: "touch note.txt",
  command: "env PATH=/frameworks/conda/bin:$PATH code-server",
  port: 8080,
  // Its heartbeat and its user's typing share one socket.
  tabKeepsAwake: true,
  publicHost: { works: loads },
  async open(page, sandbox, url) {
    await page.context().clearCookies();
    const payload = JSON.stringify([["openFile", "vscode-remote:///frameworks/work/note.txt"]]);
    await page.goto(`${url}/?${new URLSearchParams({ payload })}`);
    const field = page.locator("[name=password]");
    await field.waitFor();
    await field.fill((await sandbox.exec("sed -n 's/^password: //p' .config/code-server/config.yaml")).trim());
    await field.press("Enter");
    await page.locator(".editor-instance .view-lines").waitFor();
  },
  async use(page, sandbox, word) {
    await page.locator(".editor-instance .view-lines").click();
    await page.keyboard.insertText(`${word} `);
    await page.keyboard.press("Control+s");
    await written(sandbox, "note.txt", word);
  },
  kept: (page, word) => see(page.locator(".editor-instance .view-lines"), word),
};

export default { vite, webpack, next, flask, django, jupyter, streamlit, "code-server": codeServer };
