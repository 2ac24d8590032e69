//! The runner in any image, and after it is killed.

use super::{shell, workbench};
use crate::{
    fronts::{refused, user::User},
    harness::*,
};

#[tokio::test]
async fn it_runs_in_a_restricted_read_only_image_with_no_shell_by_an_init_container() {
    let ns = Namespace::create("distroless").await;
    let user = User::editor(&ns).await;
    ns.itself().patch(json!({"metadata": {"labels": {"pod-security.kubernetes.io/enforce": "restricted"}}})).await;
    // A runtime class is not known to mount images.
    let owner = json!({"apiVersion": "v1", "kind": "Namespace", "name": ns.name, "uid": ns.itself().get().await.uid()});
    let class = json!({"metadata": {"name": ns.name, "ownerReferences": [owner]}, "handler": "runc"});
    cluster::request("POST", &Kind("node.k8s.io/v1", "runtimeclasses").path(""), &class).await.unwrap();

    let bare = workbench("web")
        .container("image", release::settings().await.text("/agent/image"))
        .command(&["/porthole", "idle"]);
    let bare = bare.restricted().container("securityContext/readOnlyRootFilesystem", true).workspace();
    ns.apply(bare.pod_spec("runtimeClassName", ns.name.as_str())).await.ready().await;
    assert_eq!(ns.pod("web").get().await["spec"]["initContainers"][0]["name"], "porthole-runner");

    assert!(ns.porthole(&["exec", "web", "--", "/porthole", "--version"]).await.ok().starts_with("porthole "));
    assert!(ns.porthole(&["exec", "web"]).await.failed().contains("has no shell"));
    user.call("PUT", "/web/files?path=note").body("kept").await.ok();
    assert_eq!(user.call("GET", "/web/files?path=/workspace/note").await.ok().text(), "kept");
    let read_only = refused(user.call("PUT", "/web/files?path=/note").await, 403, "FILE_NOT_ACCESSIBLE");
    assert!(read_only.text("/message").contains("read-only"), "{read_only}");
}

#[tokio::test]
async fn the_users_hook_runs_too_and_a_killed_runner_comes_back_and_serves_no_other_user() {
    let ns = Namespace::create("revival").await;
    let user = User::editor(&ns).await;
    let hook = json!({"exec": {"command": ["sh", "-c", "echo \"$0\" >/tmp/hooked", "it's $HOME"]}});
    ns.apply(workbench("web").container("lifecycle/postStart", hook)).await.ready().await;
    assert_eq!(shell(&ns, "web", "cat /tmp/hooked").await.ok(), "it's $HOME\n");
    assert!(ns.pod("web").get().await["spec"]["initContainers"].is_null(), "this cluster mounts images");

    let ask_as = async |uid: u32| {
        let curl = "curl -s --abstract-unix-socket porthole-runner -d {} http://runner/process.Process/List";
        ns.exec("web", &format!("setpriv --reuid {uid} {curl}")).await.code
    };
    assert_eq!(ask_as(0).await, 0);
    assert_ne!(ask_as(1000).await, 0);

    for victims in ["serve", "(serve|supervise)"] {
        shell(&ns, "web", "sleep 2 &").await.ok();
        ns.exec("web", &format!("pkill -KILL -f '^/.porthole/porthole runner {victims}'")).await.ok();
        let ran = user.post("/web/exec", json!({"command": "sleep 2; ps -eo stat=,args="})).await.ok().json();
        let processes = ran.text("/stdout");
        assert_eq!(processes.matches("runner serve").count(), 1, "{processes}");
        assert!(!processes.lines().any(|line| line.starts_with('Z')), "{processes}");
    }
    assert!(ns.sandbox("web").get().await["status"]["pod"]["exits"].is_null());
}
