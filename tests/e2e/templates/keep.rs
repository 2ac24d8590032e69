//! Directories of the image that last like the workspace.

use super::{from_template, template};
use crate::harness::*;

const INSTALL: &str = r#"mkdir /tmp/tool; cd /tmp/tool
echo '{"name": "tool", "version": "1.0.0", "bin": "tool.js"}' >package.json
printf '#!/usr/bin/env node\nconsole.log("installed")' >tool.js
npm install --global --install-links --offline --no-audit --no-update-notifier ."#;

#[tokio::test]
async fn what_is_installed_in_a_kept_directory_lasts_through_a_prebuild_a_hibernation_and_a_fork() {
    let ns = Namespace::create("keep").await;
    let image = environment::apps_image();
    let shop = template().container("image", image.as_str()).spec("setup", json!([INSTALL])).spec("prebuild", true);
    ns.apply(shop.spec("workspace", json!({"size": "1Gi", "keep": ["/usr/local/"]}))).await.phase("Ready").await;

    let web = ns.apply(from_template("web").spec("workspace/keep", json!(["/root", "/opt/new"]))).await;
    let site = ns.expose(exposure("web", 3000)).await;
    let workspace = web.get().await["status"]["workspace"].take();
    assert_eq!(workspace["source"], "Prebuild");
    assert_eq!(workspace["kept"], json!(["/opt/new", "/root", "/usr/local"]));
    ns.exec("web", "test -f /root/.profile && echo secret | tee /root/note /opt/new/note /tmp/note && sync").await.ok();
    assert_eq!(ns.exec("web", "grep -rl secret /workspace; true").await.ok(), "", "they are hidden in the workspace");

    web.hibernate().await;
    site.get("/").await.ok();
    assert!(ns.pod("web").get().await["spec"]["initContainers"].is_null(), "a wake copies nothing");
    let look = "tool; cat /root/note /opt/new/note; test ! -e /tmp/note";
    web.phase("Running").await;
    assert_eq!(ns.exec("web", look).await.ok(), "installed\nsecret\nsecret\n");

    ns.porthole(&["snapshot", "web", "saved"]).await.ok();
    ns.porthole(&["create", "fork", "--image", &image, "--from-snapshot", "saved"]).await.ok();
    assert_eq!(ns.exec("fork", look).await.ok(), "installed\nsecret\nsecret\n");

    for bad in ["~/.local", "/", "/proc/1", "/usr/../etc"] {
        let refusal = ns.porthole(&["create", "bad", "--image", &image, "--keep", bad]).await.failed();
        assert!(refusal.contains("must be an absolute path such as /root"), "{bad}: {refusal}");
    }
}
