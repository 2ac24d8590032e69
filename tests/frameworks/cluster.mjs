// A sandbox in a namespace of its own, through kubectl.
import { execFile } from "node:child_process";
import { promisify } from "node:util";

/** Under /frameworks, so that Node.js finds the image's packages from there. */
const WORKSPACE = "/frameworks/work";

async function kubectl(words, input) {
  const running = promisify(execFile)("kubectl", words);
  running.child.stdin.end(input && JSON.stringify(input));
  return (await running).stdout;
}

const get = async (namespace, name) => JSON.parse(await kubectl(["-n", namespace, "get", name, "-o", "json"]));

/** What tests/clients/chromium.mjs needs to know. */
export async function gateway() {
  const { region, domain } = JSON.parse((await get("porthole-system", "cm/porthole-settings")).data["settings.json"]);
  return {
    GATEWAY_ADDRESS: process.env.PORTHOLE_E2E_GATEWAY,
    GATEWAY_CERTIFICATE: atob((await get("porthole-system", "secret/porthole-tls")).data["tls.crt"]),
    PREVIEW_DOMAIN: [region, domain].filter(Boolean).join("."),
  };
}

export class Sandbox {
  static async create() {
    const metadata = { generateName: "e2e-frameworks-", labels: { "porthole.dev/e2e": "true" } };
    const made = await kubectl(["create", "-f", "-", "-o", "json"], { apiVersion: "v1", kind: "Namespace", metadata });
    return Object.assign(new Sandbox(), { namespace: JSON.parse(made).metadata.name });
  }

  #kubectl = (words, input) => kubectl(["-n", this.namespace, ...words], input);
  #apply = (kind, spec) =>
    this.#kubectl(["apply", "-f", "-"], { apiVersion: "porthole.dev/v1alpha1", kind, metadata: { name: "web" }, spec });

  /** Runs `setup` on the first boot and `command` on each, with any words in `.flags`. Gives the port's URL. */
  async start({ setup = "true", command, port }) {
    const script = `set -e; [ -e .set-up ] || { ${setup}; }; touch .set-up; touch .flags; exec ${command} $(cat .flags)`;
    const image = process.env.PORTHOLE_FRAMEWORKS_IMAGE;
    const resources = { requests: { cpu: "50m" } };
    const containers = [{ name: "app", image, resources, workingDir: WORKSPACE, command: ["sh", "-c", script] }];
    const workspace = { size: "1Gi", mountPath: WORKSPACE };
    await this.#apply("Sandbox", { podTemplate: { spec: { containers } }, workspace });
    await this.#apply("PortExposure", { sandboxRef: { name: "web" }, port });
    return this.url();
  }

  /** Waits until the app passes its check, and the exposure's last edit has been seen. */
  async url() {
    await this.#kubectl(["wait", "pex/web", "--for=condition=Ready", "--timeout=5m"]);
    await this.#kubectl(["wait", "pex/web", "--for=jsonpath={.status.phase}=Active", "--timeout=5m"]);
    return (await get(this.namespace, "pex/web")).status.url;
  }

  edit = (kind, spec) => this.#kubectl(["patch", `${kind}/web`, "--type=merge", "--patch", JSON.stringify({ spec })]);
  status = async () => (await get(this.namespace, "sbx/web")).status;
  exec = (script) => this.#kubectl(["exec", "web", "--", "sh", "-c", script]);
  log = () => this.#kubectl(["logs", "web", "--tail=40"]).catch(String);
  delete = () => kubectl(["delete", "namespace", this.namespace, "--wait=false"]);

  async wake() {
    await this.#kubectl(["annotate", "sbx/web", "--overwrite", `porthole.dev/wake=${Date.now()}`]);
    await this.url();
  }

  isPaused = async () => (await this.status()).conditions.some((it) => it.type === "Paused" && it.status === "True");

  /** Asks for a hibernation, and waits until the pod that was running has gone. */
  async hibernate() {
    const { pod } = await this.status();
    await this.#kubectl(["annotate", "sbx/web", "--overwrite", `porthole.dev/hibernate=${Date.now()}`]);
    const uids = () => this.#kubectl(["get", "pods", "-o", "jsonpath={..metadata.uid}"]);
    for (const deadline = Date.now() + 90_000; pod && (await uids()).includes(pod.uid); ) {
      if (Date.now() > deadline) throw new Error("the sandbox did not hibernate");
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}
