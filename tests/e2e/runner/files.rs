//! Files, by REST and by `porthole cp`.

use bytes::Bytes;
use futures::{StreamExt, stream};

use super::{shell, workbench};
use crate::{
    fronts::{refused, user::User},
    harness::*,
};

const ODD: &str = "a b+c&\"d'\n日本語.txt";

pub fn at(path: &str) -> String {
    format!("/web/files?{}", url::form_urlencoded::Serializer::new(String::new()).append_pair("path", path).finish())
}

#[tokio::test]
async fn files_and_trees_travel_whole_or_not_at_all() {
    let ns = Namespace::create("files").await;
    let user = User::editor(&ns).await;
    let small_disk = json!([{"name": "small", "emptyDir": {"medium": "Memory", "sizeLimit": "1Mi"}}]);
    let web = workbench("web").workspace().pod_spec("volumes", small_disk);
    ns.apply(web.container("volumeMounts", json!([{"name": "small", "mountPath": "/small"}]))).await.ready().await;

    by_rest(&ns, &user).await;
    a_failed_write_leaves_the_old_file(&ns, &user).await;
    by_cp(&ns).await;
}

async fn by_rest(ns: &Namespace, user: &User) {
    let path = format!("new/dir/{ODD}");
    let every_byte = Vec::from_iter(0..=255_u8);
    let written = user.call("PUT", &format!("{}&mode=750", at(&path))).body(every_byte.clone()).await.ok().json();
    assert_eq!([&written["path"], &written["size"]], [&json!(format!("/workspace/{path}")), &json!(256)]);
    assert_eq!(user.call("GET", &at(&path)).await.ok().body, every_byte);
    assert_eq!(user.call("PUT", &at(&path)).body("").await.ok().json()["mode"], "750");

    shell(ns, "web", "ln -s dir new/link; mkfifo new/pipe").await.ok();
    let listed = user.get(&at("new")).await;
    let rows = listed["entries"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| json!([entry["name"], entry["type"], entry["link_target"]]));
    assert_eq!(
        Value::from_iter(rows),
        json!([["dir", "directory", null], ["link", "directory", "dir"], ["pipe", "other", null]])
    );
    assert_eq!(user.get(&at("new/link")).await["entries"][0]["name"], ODD);
    refused(user.call("GET", &at("new/pipe")).await, 400, "INVALID_REQUEST");

    user.call("DELETE", &at("new/link/")).await.ok();
    user.call("GET", &at(&path)).await.ok();
    refused(user.call("DELETE", &at("")).await, 400, "INVALID_REQUEST");
    user.call("DELETE", &at("new")).await.ok();
    for method in ["GET", "DELETE"] {
        assert!(
            refused(user.call(method, &at("new")).await, 404, "FILE_NOT_FOUND")
                .text("/message")
                .contains("/workspace/new")
        );
    }
}

async fn a_failed_write_leaves_the_old_file(ns: &Namespace, user: &User) {
    user.call("PUT", &at("/small/file")).body("old").await.ok();
    let full = refused(user.call("PUT", &at("/small/file")).body(vec![0; 2 << 20]).await, 507, "DISK_FULL");
    assert!(full.text("/message").contains("the disk is full"), "{full}");

    let entries = async || ns.exec("web", "ls -A /small").await.ok().lines().count();
    let endless = stream::iter([Bytes::from(vec![0; 100_000])]).chain(stream::pending());
    let upload = tokio::spawn(
        user.call("PUT", &at("/small/file")).header("content-length", "200000").body_stream(endless).stream(),
    );
    eventually("the upload to begin", async || (entries().await == 2).then_some(()).ok_or("it has not".into())).await;
    assert_eq!(user.call("GET", &at("/small/file")).await.ok().text(), "old");
    upload.abort();
    eventually("its draft to go", async || (entries().await == 1).then_some(()).ok_or("it is there".into())).await;
    assert_eq!(user.call("GET", &at("/small/file")).await.ok().text(), "old");
}

async fn by_cp(ns: &Namespace) {
    let scratch = tempfile::tempdir().unwrap();
    let here = scratch.path().to_str().unwrap();
    let local = async |script: &str| run("sh", &["-ec", &format!("cd {here}; {script}"), "sh", ODD]).await.ok();
    local("mkdir -p shop/empty shop/src back; head -c 3000000 /dev/urandom >\"shop/src/$1\"; echo >shop/run; chmod 751 shop/run; \
           ln -s /etc/passwd shop/link; touch -d 2020-01-01 shop/run").await;

    ns.porthole(&["cp", &format!("{here}/shop"), "web:"]).await.ok();
    assert_eq!(shell(ns, "web", "stat -c %a shop/run; readlink shop/link").await.ok(), "751\n/etc/passwd\n");
    ns.porthole(&["cp", "web:/workspace/shop/.", &format!("{here}/back")]).await.ok();
    let describe = "find . -mindepth 1 -printf '%p %y %m %l\\n' | sort; stat -c %Y run; sha256sum src/*";
    assert_eq!(local(&format!("cd back; {describe}")).await, local(&format!("cd shop; {describe}")).await);

    ns.porthole(&["cp", "web:shop/run", &format!("{here}/renamed")]).await.ok();
    local("test -x renamed").await;
    for (source, destination, code, saying) in [
        ("web:absent", here, 3, "no such file"),
        (&format!("{here}/renamed"), "web:absent/", 3, "no such file"),
        (&format!("{here}/shop"), "web:/small", 6, "the disk is full"),
    ] {
        let output = ns.porthole(&["cp", source, destination]).await;
        assert!(output.code == code && output.stderr.contains(saying), "{output:?}");
    }
}
