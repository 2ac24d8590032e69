//! The CLI, as a person at a terminal and a script use it.

use std::path::Path;

use super::{
    exits, exposure_names,
    user::{self, User},
    visit,
};
use crate::harness::*;

#[tokio::test]
async fn a_tenant_goes_from_create_to_delete() {
    let ns = Namespace::create("cli").await;
    let tenant = User::tenant(&ns).await;
    let config = user::kubeconfig(&tenant.token, &ns).await;
    let cli = |line: &str| porthole(&["--kubeconfig", user::path(&config)]).args(&line.split(' ').collect::<Vec<_>>());

    let create = cli(&format!("create web --image {} --env LISTEN=127.0.0.1:4000 --", environment::toolbox_image()));
    let app = sandbox("web").0.text("/spec/podTemplate/spec/containers/0/command/2").to_owned();
    let created = create.args(&["node", "-e", &app]).await;
    assert_eq!((created.stdout.as_str(), created.stderr.as_str()), ("sandbox web is running\n", ""));
    let printed = cli("expose web 4000/Http --ttl 1h --description").args(&["a\u{1b}[2J\nb"]).await.ok();
    let url = printed.strip_suffix('\n').unwrap();
    assert_eq!(url, ns.exposure("web-4000").get().await.text("/status/url"));
    visit(url).await.ok();
    assert_eq!(cli("open web 4000").env("BROWSER", "true").await.ok(), "");
    assert_eq!(cli("open web 4000").env("BROWSER", "false").await.ok(), printed);

    let table = cli("list").await.ok();
    let [header, row] = table.lines().collect::<Vec<_>>()[..] else { panic!("{table}") };
    assert!(header.find("URL") == row.find("https://") && row.ends_with("a [2J b"), "{table}");
    let listed = cli("list web -o json").await.json();
    assert_eq!((listed.text("/0/created_by"), listed.text("/0/origin")), (tenant.name.as_str(), "cli"));
    assert_eq!(serde_yaml::from_str::<Value>(&cli("list -o yaml").await.ok()).unwrap()[0]["url"], url);
    assert_eq!(cli("extend web 4000 2h").await.ok(), "exposure web-4000 expires in 3h\n");

    exits(cli("expose web 4000 --access private").await, 4, "--replace");
    assert_eq!(cli("expose web 4000 --access PRIVATE --replace").await.ok(), printed);
    let entered = visit(&cli("open web 4000 --print").await.ok()).navigate().await;
    let cookie = entered.header("set-cookie").split(';').next().unwrap();
    assert!(cookie.starts_with("__Host-porthole="), "{entered:?}");
    visit(url).header("cookie", cookie).await.ok();
    visit(url).await.is(401);

    // This tenant may not read Secrets, so a link would be of no use, and none is left.
    exits(cli("expose web 4000 --access token").await, 5, "secrets");
    assert_eq!(exposure_names(&ns).await, ["web-4000"]);
    let link = ns.porthole(&["expose", "web", "4000", "--access", "token"]).await.ok();
    visit(&link).await.ok();
    assert_eq!(cli("revoke web-4000 --reason done").await.ok(), "exposure web-4000 revoked\n");
    assert_eq!(cli("list --status revoked -o json").await.json()[0]["revoked_by"], tenant.name);
    assert_eq!(ns.porthole(&["open", "web", "4000", "--print"]).await.ok(), link);
    assert_eq!(cli("unexpose web --all").await.ok().lines().count(), 1);

    assert_eq!(cli("hibernate web").await.ok(), "sandbox web is hibernated\n");
    exits(cli("ports web").await, 4, "porthole wake web");
    assert_eq!(cli("wake web").await.ok(), "sandbox web is running\n");
    assert_eq!(cli("stop web").await.ok(), "sandbox web is stopped\n");
    exits(cli("wake web").await, 4, "start it");
    assert_eq!(cli("start web --timeout 0").await.ok(), "sandbox web is starting\n");
    assert_eq!(cli("delete web").await.ok(), "sandbox web deleted\n");
    exits(cli("list -n default").await, 5, "FORBIDDEN");
}

#[tokio::test]
async fn errors_have_an_exit_code_and_say_what_to_do() {
    let ns = Namespace::create("errors").await;
    ns.apply(sandbox("web").asleep()).await;
    let cases = [
        ("expose web 70000", 2, "1 to 65535 (INVALID_PORT)"),
        ("expose web 53/udp", 2, "h2c, grpc, grpcs, tcp (INVALID_PROTOCOL)"),
        ("expose web 22", 2, "use another port (RESERVED_PORT)"),
        ("expose web 3000 --ttl soon", 2, "write 500ms, 90s"),
        ("expose web 3000 --ttl 365d -o json", 2, "\"code\": \"TTL_TOO_LONG\""),
        ("expose nobody 3000", 3, &ns.name),
        ("open web 3000", 3, "porthole expose web 3000"),
        ("unexpose web", 2, "required"),
        ("create web --image x", 4, "pick another name"),
        ("create broken --image porthole-test/none", 4, "kubectl describe"),
        ("list --context nowhere", 1, "--context"),
        ("list --kubeconfig /nowhere", 1, "/nowhere"),
        ("list --porthole-namespace default", 6, "Helm chart"),
    ];
    for (line, code, saying) in cases {
        exits(ns.porthole(&line.split(' ').collect::<Vec<_>>()).await, code, saying);
    }
    assert_eq!(exposure_names(&ns).await.len(), 0);
}

#[tokio::test]
async fn stop_all_stops_every_sandbox_and_records_why() {
    let ns = Namespace::create("stop-all").await;
    for name in ["a", "b", "c"] {
        ns.apply(sandbox(name).asleep()).await;
    }
    let stopped = ns.porthole(&["stop", "--all", "--reason", "out of credit", "-o", "json"]).await.json();
    let states: Vec<_> = stopped.as_array().unwrap().iter().map(|it| [&it["status"], &it["stop_reason"]]).collect();
    assert_eq!(states, [["stopped", "out of credit"]; 3]);
    assert!(ns.sandbox("b").get().await.condition("Ready").text("/message").contains("out of credit"));
}

#[tokio::test]
async fn it_is_a_kubectl_plugin_with_completions_and_a_spinner() {
    let ns = Namespace::create("plugin").await;
    ns.apply(sandbox("web").asleep()).await;
    let directory = Path::new(env!("CARGO_BIN_EXE_kubectl-porthole")).parent().unwrap();
    let path = format!("{}:{}", directory.display(), std::env::var("PATH").unwrap());
    let plugin = |arguments| kubectl(&["porthole"]).args(arguments).env("PATH", &path);
    assert!(plugin(&["expose", "--help"]).await.ok().contains("Usage: kubectl porthole expose"));
    let piped = plugin(&["expose", "web", "3000", "-n", &ns.name]).await;
    assert!(piped.stdout.starts_with("https://3000-") && piped.stderr.is_empty(), "{piped:?}");

    let complete = "source <(porthole completions bash); COMP_WORDS=(porthole ex); COMP_CWORD=1; \
                    _porthole porthole ex porthole; echo ${COMPREPLY[@]}";
    assert_eq!(run("bash", &["-c", complete]).env("PATH", &path).await.ok(), "exec expose extend\n");

    let on_a_terminal = run("python3", &["-c", "import pty, sys; pty.spawn(sys.argv[1:])", "porthole", "-n", &ns.name]);
    let shown = on_a_terminal.args(&["doctor"]).env("PATH", &path).env("TERM", "xterm").await.ok();
    assert!(shown.contains("Checking"), "{shown}");
}

/// On a copy of the release's keys, since retiring one of its own would disturb other tests.
#[tokio::test]
async fn a_key_is_retired_only_when_that_is_safe_or_forced() {
    let ns = Namespace::create("keys").await;
    let trusted = ns.apply(sandbox("web")).await.phase("Running").await.text("/status/pod/keyId").to_owned();
    let data = Object::new(kind::SECRET, release::NAMESPACE, "porthole-keys").get().await["data"].take();
    ns.apply(manifest("v1", "Secret", "porthole-keys").set("data", data)).await;
    super::doctor::copy_settings(&ns, json!({"namespace": ns.name})).await;
    let keys = |arguments| porthole(&["--porthole-namespace", &ns.name, "keys"]).args(arguments);

    let retire = ["retire", &trusted];
    exits(keys(&retire).await, 2, "porthole keys rotate");
    let rotated = keys(&["rotate", "-o", "json"]).await.json();
    let [.., old, new] = &rotated.as_array().unwrap()[..] else { panic!("{rotated}") };
    assert!(old["id"] == trusted && old["pods"] != 0 && new["current"] == true && new["pods"] == 0, "{rotated}");
    exits(keys(&retire).await, 2, "--force");
    keys(&retire).args(&["--force"]).await.ok();
    let listed = keys(&["list"]).await.ok();
    assert!(listed.contains(new.text("/id")) && !listed.contains(&trusted), "{listed}");
}
