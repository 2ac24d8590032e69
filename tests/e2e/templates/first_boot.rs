//! Cloning, set-up, services and env files.

use super::{
    from_template,
    git::{self, Git},
    message, secret, template,
};
use crate::harness::*;

#[tokio::test]
async fn a_template_reaches_a_url_and_its_sandbox_outlives_it_in_a_snapshot_too() {
    let ns = Namespace::create("template").await;
    let git = Git::serve(&ns).await;
    ns.apply(secret("git", json!({"username": "ada", "password": git::PASSWORD}))).await;
    ns.apply(secret("env", json!({"API_KEY": "sesame"}))).await;
    let odd = "my shop; $(touch spliced) $$";
    let repos = json!([
        {"url": git.url("public")},
        {"url": git.url("private"), "ref": "old", "path": odd, "secretRef": {"name": "git"}},
    ]);
    let services = json!([
        {"name": "web", "command": "python3 -m http.server 3000 --bind 127.0.0.1"},
        {"name": "worker", "command": "echo $$ >pid; echo \"in $(pwd)\"; sleep 600 & echo $! >child; wait $!", "workingDir": "public"},
    ]);
    let shop = template()
        .restricted()
        .spec("repos", repos)
        .spec("setup", json!(["cd public && cp version installed", "echo run >>runs"]))
        .spec("services", services)
        .spec("envFiles", json!([{"path": "public/.env", "secretRef": {"name": "env"}}]));
    // The order of a manifest's objects does not matter.
    let web = ns.apply(from_template("web")).await;
    web.phase_because("Rejected", "TemplateNotFound").await;
    let shop = ns.apply(shop).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let read = async |path: &str| site.get(path).await.ok().text();

    assert_eq!([read("/public/installed").await, read("/public/.env").await], ["new\n", "API_KEY=sesame\n"]);
    let workspace = web.get().await["status"]["workspace"].take();
    assert_eq!(workspace["commits"], json!({"public": git.main, odd: git.old}));
    assert_eq!(workspace["source"], "Clone");
    let traces = "ls /workspace; grep -rls hunter /workspace /var/run /tmp; true";
    assert_eq!(ns.exec("web", traces).await.ok(), format!("{odd}\npublic\nruns\n"));

    assert_eq!(ns.pod("web").log("worker").await, "in /workspace/public\n");
    ns.kubectl(&["exec", "web", "-c", "worker", "--", "sh", "-c", "kill $(cat child)"]).await.ok();
    let is_back = |it: &Value| it["name"] == "worker" && it["restartCount"] == 1 && it["ready"] == true;
    let statuses = |pod: &Value| pod["status"]["containerStatuses"].as_array().unwrap().iter().any(is_back);
    let first_pod = ns.pod("web").until("the worker to be restarted", statuses).await;

    shop.patch_spec(json!({"services": [], "setup": ["false"]})).await;
    shop.ready().await;
    assert_eq!(ns.porthole(&["snapshot", "web", "saved"]).await.ok(), "saved\n");
    assert_eq!(ns.pod("web").get().await.uid(), first_pod.uid());
    web.hibernate().await;
    shop.delete().await;
    ns.apply(secret("env", json!({"API_KEY": "rotated"}))).await;
    assert_eq!([read("/runs").await, read("/public/.env").await], ["run\n", "API_KEY=rotated\n"]);
    assert!(ns.pod("web").get().await["spec"]["initContainers"].is_null());

    ns.apply(sandbox("fork").spec("workspace/fromSnapshot", "saved")).await.phase("Running").await;
    assert_eq!(ns.exec("fork", "cat /workspace/runs; grep -rl sesame /workspace; true").await.ok(), "run\n");
}

#[tokio::test]
async fn a_failure_shows_the_end_of_its_output() {
    let ns = Namespace::create("failing").await;
    let git = Git::serve(&ns).await;
    ns.apply(secret("env", json!({"A": "b"}))).await;
    let file = |path, secret| json!([{"path": path, "secretRef": {"name": secret}}]);
    ns.apply(secret("git", json!({"username": "ada", "password": git::PASSWORD}))).await;
    let foreign = json!([{"url": git.url("private-foreign"), "secretRef": {"name": "git"}}]);
    let public = template().spec("repos", json!([{"url": git.url("public")}]));
    let cases = [
        (
            template().spec("setup", json!(["seq 500; echo no such module; exit 3"])),
            "SetupFailed",
            "500\nno such module",
        ),
        (template().spec("repos", json!([{"url": git.url("private")}])), "CloneFailed", "could not read Username"),
        // The other host would accept the credential, were it sent there.
        (template().spec("repos", foreign), "CloneFailed", "could not read Username for 'http://10-"),
        (public.spec("envFiles", file("public/escape/x", "env")), "CloneFailed", "is a symbolic link"),
        (template().spec("envFiles", file(".env", "absent")), "InvalidEnvFile", "needs the Secret absent"),
    ];
    for (index, (template, reason, saying)) in cases.into_iter().enumerate() {
        let name = format!("case-{index}");
        ns.apply(template.named(&name)).await;
        let sandbox = ns.apply(from_template(&name).spec("templateRef/name", name.as_str())).await;
        let failed = sandbox.phase_because("Failed", reason).await;
        assert!(message(&failed).contains(saying), "{}", failed.summary());
        sandbox.delete().await;
    }
}

#[tokio::test]
async fn an_interrupted_set_up_runs_again() {
    let ns = Namespace::create("interrupted").await;
    let setup = "echo run >>runs; [ $(wc -l <runs) = 2 ] || { echo waiting; sleep 600; }";
    let repos = json!([{"url": Git::serve(&ns).await.url("public")}]);
    ns.apply(template().spec("repos", repos).spec("setup", json!([setup]))).await;
    let web = ns.apply(from_template("web")).await;
    web.until("set-up to begin", |it| it["status"]["workspace"]["cloned"] == true).await;
    eventually("set-up to get under way", async || {
        let log = ns.kubectl(&["logs", "web", "-c", "porthole-setup"]).await.stdout;
        log.ends_with("\nwaiting\n").then_some(()).ok_or(log)
    })
    .await;
    ns.pod("web").delete().await;
    assert_eq!(ns.expose(exposure("web", 3000)).await.get("/runs").await.ok().text(), "run\nrun\n");
    // Set-up has run code of the repository's by now, so nothing with a credential may run over its files.
    let pod = ns.pod("web").get().await;
    assert_eq!(pod["spec"]["initContainers"].as_array().unwrap().len(), 1);
    assert_eq!(pod.text("/spec/initContainers/0/name"), "porthole-setup");

    web.patch_spec(json!({"workspace": {"size": "128Mi"}})).await;
    assert_eq!(web.phase("Running").await["status"]["pod"]["uid"], pod.uid());
    ns.kubectl(&["delete", "sandbox", "web", "--cascade=orphan"]).await.ok();
    ns.pod("web").gone().await;
}
