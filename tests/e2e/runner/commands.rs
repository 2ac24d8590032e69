//! Commands, and the processes that outlive their callers.

use super::shell;
use crate::{
    fronts::{refused, user::User},
    harness::*,
};

const ODD: &str = "a b; $(id) '\" \n日本語";

#[tokio::test]
async fn commands_run_alike_from_the_cli_and_rest_and_outlive_their_callers() {
    let ns = Namespace::create("exec").await;
    let user = User::editor(&ns).await;
    let create = json!({
        "name": "web", "image": environment::toolbox_image(), "command": ["sleep", "infinity"],
        "env": {"OWN": "the container's"}, "workspace": "64Mi", "spec": {"start": "OnFirstRequest"},
    });
    assert_eq!(user.post("", create).await.is(201).json()["runner"], true);
    ns.sandbox("web").phase("Hibernated").await;

    by_the_cli(&ns).await;
    by_rest(&user).await;
    several_follow_one(&ns, &user).await;
    by_websocket(&user).await;
    too_many(&ns, &user).await;

    let events = json!(ns.list(kind::EVENT, "").await).to_string();
    for record in [release::logs().await, ns.pod("web").log("porthole-agent").await, events] {
        assert!(!record.contains("sesame"), "a command or its output is in: {record}");
    }
}

async fn by_the_cli(ns: &Namespace) {
    let script = r#"printf '%s|' "$1" "$OWN" "$MINE" "$(pwd)" "$(cat)"; echo sesame >&2; exit 7"#;
    let mine = format!("MINE={ODD}");
    let run =
        ns.porthole(&["exec", "web", "-i", "--env", &mine, "--", "sh", "-c", script, "sh", ODD]).stdin("typed").await;
    assert_eq!(run.stdout, format!("{ODD}|the container's|{ODD}|/workspace|typed|"));
    assert_eq!((run.code, run.stderr.as_str()), (7, "sesame\n"));

    // Far more than is kept for replay.
    let numbers: String = (1..=900_000).map(|number| format!("{number}\n")).collect();
    assert!(ns.porthole(&["exec", "web", "-i", "--", "cat"]).stdin(numbers.clone()).await.ok() == numbers);

    let late = ns.porthole(&["exec", "web", "--timeout", "1s", "--", "sh", "-c", "sleep 601 & sleep 602"]).await;
    assert_eq!(late.code, 124, "{late:?}");
    ns.porthole(&["exec", "web", "--timeout", "1s", "--", "sh", "-c", "sleep 605 &"]).await.ok();
    // What a command leaves behind neither holds it up nor stays as a zombie.
    shell(ns, "web", "(sleep 0.1 &); sleep 603 &").await.ok();
    let left = shell(ns, "web", "sleep 1; ps -eo stat=,args= | grep -E '^Z|^S +sleep 60'").await.ok();
    assert_eq!(left.split_whitespace().collect::<Vec<_>>(), ["S", "sleep", "603"]);

    assert!(ns.porthole(&["exec", "web", "--", "sesame"]).await.failed().contains("has no program \"sesame\""));
    let nowhere = ns.porthole(&["exec", "web", "--cwd", "/absent", "--", "true"]).await.failed();
    assert!(nowhere.contains("there is no directory \"/absent\""), "{nowhere}");
    assert!(ns.porthole(&["sandboxes", "-A"]).await.ok().contains(&format!("{}/web ", ns.name)));
}

async fn by_rest(user: &User) {
    let exec = async |request: Value| user.post("/web/exec", request).await.ok().json();
    let ran = exec(json!({"command": "tr a-z A-Z; pwd; echo $A >&2; exit 3", "stdin": "sesame ", "cwd": "/tmp", "env": {"A": "b"}})).await;
    assert_eq!(
        [&ran["stdout"], &ran["stderr"], &ran["exit_code"]],
        [&json!("SESAME /tmp\n"), &json!("b\n"), &json!(3)]
    );
    assert_eq!(exec(json!({"command": ["printf", "%s", ODD]})).await["stdout"], ODD);
    assert_eq!(exec(json!({"command": "stty size", "tty": true})).await["stdout"], "24 80\r\n");

    assert_eq!(exec(json!({"command": "cat >/dev/null", "tty": true, "stdin": "no line break"})).await["exit_code"], 0);

    let long = exec(json!({"command": "seq 900000"})).await;
    let text = long.text("/stdout");
    assert!(
        long["truncated"] == true
            && text.starts_with("1\n2\n")
            && text.ends_with("\n900000\n")
            && text.len() < 1_050_000
    );
    let late = exec(json!({"command": "echo begun; sleep 600", "timeout_seconds": 1})).await;
    assert_eq!(
        [&late["timed_out"], &late["exit_code"], &late["stdout"]],
        [&json!(true), &json!(137), &json!("begun\n")]
    );

    assert_eq!(
        refused(user.post("/web/exec", json!({"command": 5})).await, 400, "INVALID_REQUEST")["field"],
        "command"
    );
    refused(user.call("DELETE", "/web/processes/unknown").await, 404, "PROCESS_NOT_FOUND");
}

async fn several_follow_one(ns: &Namespace, user: &User) {
    let script = "trap 'echo bye; exit 9' USR1; echo first; until [ -e go ]; do sleep 0.1; done; seq 3000000; while :; do sleep 0.1; done";
    let id = ns.porthole(&["exec", "web", "--detach", "--", "sh", "-c", script]).await.ok().trim().to_owned();
    let output = format!("/web/processes/{id}/output");
    let mut stalled = user.call("GET", &output).stream().await;
    assert!(stalled.until("\n\n").await.contains(r#"{"text":"first\n"}"#));
    let mut attached = ns.porthole(&["attach", "web", &id]).spawn();
    assert_eq!(attached.line().await, "first");
    drop(attached);

    // It gets to the end although `stalled` reads nothing.
    shell(ns, "web", "touch go; sleep 0.5; while pgrep -x seq >/dev/null; do sleep 0.1; done").await.ok();
    let mut resumed = user.call("GET", &output).header("last-event-id", "6").stream().await;
    assert!(resumed.until("\n\n").await.starts_with("event: gap\n"));
    let listed = ns.porthole(&["ps", "web"]).await.ok();
    assert!(listed.lines().any(|line| line.starts_with(&id) && line.contains("running")), "{listed}");

    ns.porthole(&["kill", "web", &id, "--signal", "usr1"]).await.ok();
    let rest = resumed.finish().await.text();
    assert!(rest.contains(r"3000000\n") && rest.trim_end().ends_with(r#"{"exit_code":9,"timed_out":false}"#));
    let replayed = ns.porthole(&["attach", "web", &id]).await;
    assert!(replayed.stdout.len() >= 1_000_000 && replayed.stdout.ends_with("3000000\nbye\n"));
    assert!(replayed.code == 9 && replayed.stderr.contains("no longer kept"), "{}", replayed.stderr);
}

async fn by_websocket(user: &User) {
    let request = json!({"command": "stty -echo; echo ready; read word; echo $word $(stty size)", "tty": true, "background": true});
    let started = user.post("/web/exec", request).await.is(201).json();
    let mut socket = user.call("GET", &format!("/web/processes/{}/attach", started.text("/id"))).websocket().await;
    let mut screen = String::new();
    loop {
        let message: Value = serde_json::from_str(&socket.receive().await).unwrap();
        if message["event"] == "exit" {
            break;
        }
        screen += message.text("/data/text");
        if screen == "ready\r\n" {
            socket.send(r#"{"resize": {"cols": 100, "rows": 40}}"#).await;
            socket.send(r#"{"input": "hello\n"}"#).await;
        }
    }
    assert_eq!(screen, "ready\r\nhello 40 100\r\n");
    assert_eq!(socket.closed().await, Some(1000));
}

async fn too_many(ns: &Namespace, user: &User) {
    let start = || user.post("/web/exec", json!({"command": ["sleep", "604"], "background": true}));
    for _ in 0..16 {
        assert!(join_all((0..8).map(|_| start())).await.iter().all(|reply| reply.status == 201));
    }
    assert!(refused(start().await, 429, "TOO_MANY_PROCESSES").text("/message").contains("128"));
    ns.exec("web", "pkill -xf 'sleep 604'").await.ok();
    eventually("room again", async || start().await.having(201)).await;
}

mod alone {
    use super::*;
    use crate::runner::workbench;

    #[tokio::test]
    async fn a_restart_of_the_api_loses_no_process() {
        let ns = Namespace::create("api-restart").await;
        let user = User::editor(&ns).await;
        ns.apply(workbench("web")).await.ready().await;
        let request =
            json!({"command": "echo before; until [ -e /tmp/go ]; do sleep 0.1; done; echo after", "background": true});
        let output =
            format!("/web/processes/{}/output", user.post("/web/exec", request).await.is(201).json().text("/id"));
        let mut first = user.call("GET", &output).stream().await;
        first.until("id: 7\n").await;

        kubectl(&["-n", release::NAMESPACE, "delete", "pods", "--selector=app.kubernetes.io/component=api"]).await.ok();
        first.ended().await;
        shell(&ns, "web", "touch /tmp/go").await.ok();
        release::settled().await;
        let rest = eventually("the new api", async || {
            user.call("GET", &output).header("last-event-id", "7").await.having(200)
        });
        let rest = rest.await.text();
        assert!(rest.contains(r"after\n") && !rest.contains("before") && rest.contains(r#""exit_code":0"#), "{rest}");
    }
}
