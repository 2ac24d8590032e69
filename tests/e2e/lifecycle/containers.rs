//! Containers that crash or have no command, and pod templates that were written for other operators.

use crate::harness::*;

fn message(sandbox: &Value) -> &str {
    sandbox.condition("Ready").text("/message")
}

#[tokio::test]
async fn a_crash_is_told_and_a_pod_that_restarts_nothing_keeps_its_workspace_and_its_agent() {
    let ns = Namespace::create("crash").await;
    let on_cue = |name: &str, then: &str| {
        let script = format!("trap exit TERM; until rm /workspace/{name} 2>/dev/null; do sleep 0.3; done; {then}");
        json!({"name": name, "image": environment::toolbox_image(), "imagePullPolicy": "IfNotPresent", "command": ["sh", "-c", script]})
    };
    let mut greedy = on_cue("greedy", "python3 -c 'import time; time.sleep(0.5); b\"x\" * 2**30'");
    greedy["resources"] = json!({"requests": {"cpu": "10m"}, "limits": {"memory": "48Mi"}});
    let foreign = sandbox("web")
        .workspace()
        .pod_spec("restartPolicy", "Never")
        .pod_spec("volumes", json!([{"name": "work", "emptyDir": {}}]))
        .container("volumeMounts", json!([{"name": "work", "mountPath": "/workspace"}]))
        .with_container(greedy)
        .with_container(on_cue("failing", "exit 3"));

    let in_the_way = foreign.clone().pod_spec("volumes", json!([{"name": "work", "configMap": {"name": "files"}}]));
    let web = ns.apply(in_the_way).await;
    let rejected = web.phase_because("Rejected", "InvalidPodTemplate").await;
    assert!(message(&rejected).contains("mounts the volume work at /workspace"), "{}", rejected.summary());

    ns.apply(foreign).await;
    let site = ns.expose(exposure("web", 3000)).await;
    site.post("/file?path=/workspace/kept", "my work").await.ok();
    site.post("/file?path=/workspace/failing", "").await.ok();
    assert_eq!(web.event("ContainerExited").await["message"], "container failing exited with code 3");
    assert!(message(&web.phase_because("Failed", "ContainerEnded").await).contains("remove restartPolicy"));
    site.post("/file?path=/workspace/greedy", "").await.ok();
    assert_eq!(web.event("OutOfMemory").await["message"], "container greedy was killed at its memory limit of 48Mi");

    web.hibernate().await;
    assert_eq!(site.get("/file?path=/workspace/kept").await.ok().text(), "my work");
    web.phase("Running").await;
}

#[tokio::test]
async fn an_images_own_interpreter_stays_up_and_an_image_with_no_command_says_so() {
    let ns = Namespace::create("commands").await;
    ns.porthole(&["create", "node", "--image", &environment::apps_image()]).await.ok();
    ns.pod("node").logged("app", "Welcome to Node.js", 1).await;
    let refusal = ns.porthole(&["create", "none", "--image", &environment::toolbox_image()]).await.failed();
    assert!(refusal.contains("has no command: give it one"), "{refusal}");
    assert!(ns.sandbox("node").phase("Running").await["status"]["pod"]["exits"].is_null());
}
