// How each framework is started, and what a person does with it. None has a configuration file or a flag.
//
//   open(page, sandbox, url)   gets to the app's first screen
//   use(page, sandbox, word)   works with it, and saves the word
//   kept(page, word)           finds that word again, after a hibernation
//   tabWakes                   whether a tab left open wakes the sandbox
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

const vite = {
  setup: "cp -r /apps/vite app",
  command: "vite app",
  port: 5173,
  tabWakes: false,
  async open(page, sandbox, url) {
    await openConnected(page, url, "[vite] connected.");
    await see(page, "Hello from");
  },
  use: (page, sandbox, word) => hotReload(page, sandbox, "app/message.js", word),
  kept: (page, word) => see(page, `Hello from ${word}`),
};

const next = {
  setup: "cp -r /frameworks/next app && cp -r /frameworks/node_modules app",
  command: "env --chdir app next dev",
  port: 3000,
  tabWakes: true,
  async open(page, sandbox, url) {
    await openConnected(page, url, "[HMR] connected");
    await page.locator("[data-hydrated=true]").waitFor();
  },
  async use(page, sandbox, word) {
    await hotReload(page, sandbox, "app/app/heading.jsx", word);
    await page.locator("[name=note]").fill(word);
    await page.getByRole("button", { name: "Save" }).click();
    await see(page, `Saved ${word}`);
  },
  kept: (page, word) => see(page, `Saved ${word}`),
};

const django = {
  setup: `python -m django startproject shop . && python manage.py migrate &&
    DJANGO_SUPERUSER_PASSWORD=test python manage.py createsuperuser --noinput --username dev --email dev@example.com`,
  command: "python manage.py runserver",
  port: 8000,
  tabWakes: false,
  async open(page, sandbox, url) {
    await page.context().clearCookies();
    await page.goto(url);
    await see(page, "The install worked successfully");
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
  tabWakes: true,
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
  tabWakes: true,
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

export default { vite, next, django, jupyter, streamlit };
