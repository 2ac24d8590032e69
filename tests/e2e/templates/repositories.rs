//! Repositories as they really are, in a pod whose containers run as different users.

use super::{
    from_template,
    git::{self, Git},
    secret, template,
};
use crate::harness::*;

#[tokio::test]
async fn submodules_large_files_and_bare_commits_are_cloned_and_two_users_edit_and_commit() {
    let ns = Namespace::create("repositories").await;
    let git = Git::serve(&ns).await;
    let read_on_server = async |path: &str| ns.exec("git", &format!("cat {path}")).await.ok();
    let known_hosts = format!("{} {}", git.address, read_on_server("/tmp/host-key.pub").await);
    // As Windows saves it.
    let key = read_on_server("/tmp/key").await.trim_end().replace('\n', "\r\n");
    ns.apply(secret("ssh", json!({"ssh-privatekey": key, "known_hosts": known_hosts}))).await;
    ns.apply(secret("git", json!({"username": "ada", "password": git::PASSWORD}))).await;

    let by_ssh = format!("root@{}:/tmp/private.git", git.address);
    let repos = json!([
        {"url": git.url("private-shop"), "path": "shop", "secretRef": {"name": "git"}},
        {"url": git.url("private-foreign"), "path": "bare", "secretRef": {"name": "git"}, "submodules": false},
        {"url": git.url("public"), "ref": git.old},
        {"url": by_ssh, "ref": git.proposed, "secretRef": {"name": "ssh"}},
    ]);
    let container =
        |name, user| json!({"name": name, "image": environment::apps_image(), "securityContext": {"runAsUser": user}});
    let esbuild = "/apps/node_modules/.bin/esbuild main.js --bundle --outdir=www --watch --serve=127.0.0.1:3000";
    let shop = template()
        .pod_spec("containers", json!([container("shell", 0), container("editor", 1000)]))
        .spec("repos", repos)
        .spec("setup", json!(["echo 'console.log(6 * 7)' >main.js"]))
        .spec("services", json!([{"name": "web", "command": esbuild}]));
    ns.apply(shop).await;
    ns.apply(from_template("web")).await;
    let site = ns.expose(exposure("web", 3000)).await;

    let run_as = async |container: &str, script: &str| {
        let script =
            format!("cd /workspace; commit() {{ git -c user.name=a -c user.email=a@b commit -qam $1; }}; {script}");
        ns.kubectl(&["exec", "web", "-c", container, "--", "sh", "-ec", &script]).await.ok()
    };
    let cloned =
        "cat shop/model.bin shop/relative/version shop/by-ssh/version public/version private/version; ls bare/lib";
    assert_eq!(run_as("editor", cloned).await, "large\nold\nnew\nold\nproposed\n");
    assert_eq!(run_as("editor", "git -C shop status --short; git -C shop/relative status --short").await, "");
    assert_eq!(run_as("shell", "grep -rls -e hunter -e 'PRIVATE KEY' . || true").await, "");

    // Root's umask would leave its new files and directories to itself.
    run_as("shell", "cd public; mkdir docs; echo root >docs/a; git add .; commit one").await;
    run_as("editor", "cd public; echo editor | tee -a version docs/a >docs/b; git add .; commit two").await;
    run_as("shell", "cd public; echo root >>docs/b; commit three").await;
    assert_eq!(run_as("editor", "git -C public log -3 --format=%s").await, "three\ntwo\none\n");

    run_as("editor", "echo 'console.log(\"edited\")' >main.js").await;
    eventually("esbuild to serve the edit", async || {
        let bundle = site.get("/main.js").await.ok().text();
        if bundle.contains("edited") { Ok(()) } else { Err(bundle) }
    })
    .await;
    assert!(ns.sandbox("web").get().await["status"]["pod"]["exits"].is_null());
}
