//! The files in `examples/`, applied as their comments say.

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::harness::*;

/// The example, with what the cluster has in place of each image and package that would be downloaded.
fn offline(example: &str) -> String {
    let local = |line: &str| match line.split_once("image: ") {
        Some((indent, _)) if indent.trim().is_empty() => {
            format!("{indent}image: {}\n{indent}imagePullPolicy: IfNotPresent\n", environment::apps_image())
        }
        _ => line.replace("npm install vite", "ln -s /apps/node_modules .") + "\n",
    };
    example.lines().map(local).collect()
}

#[tokio::test]
async fn every_example_applies_becomes_ready_and_serves() {
    let mut files: Vec<_> =
        std::fs::read_dir(environment::checkout("examples")).unwrap().map(|file| file.unwrap().path()).collect();
    // The tests of E2B's SDKs apply that one.
    files.retain(|file| !file.ends_with("e2b"));
    assert!(!files.is_empty());
    for file in files {
        let (ns, name) = (Namespace::create("example").await, file.file_stem().unwrap().to_str().unwrap());
        let example = offline(&std::fs::read_to_string(&file).unwrap());
        ns.kubectl(&["apply", "-f", "-"]).stdin(example.clone()).await.ok();
        ns.kubectl(&["wait", "--for=condition=Ready", "--timeout=90s", "porthole", "--all"]).await.ok();

        let url = ns.exposure(name).get().await.text("/status/url").to_owned();
        match name {
            "agent" => is_followed_and_steered(&ns, Site::new(&url)).await,
            "database" => answers_as_redis(&url).await,
            "two-ports" => {
                let mut tab = Tab::open().await;
                tab.goto(&url).await;
                tab.see("Hello from the API").await;
            }
            _ => assert!(Site::new(&url).get("/").await.ok().text().contains('<'), "{name}"),
        }
        // GitOps tools must see no drift.
        ns.kubectl(&["diff", "-f", "-"]).stdin(example).await.ok();
    }
}

async fn is_followed_and_steered(ns: &Namespace, site: Site) {
    let id = ns.porthole(&["exec", "agent", "--detach", "-t", "--", "python3", "/agent/work.py"]).await.ok();
    let mut watching = ns.porthole(&["attach", "agent", &id, "--read-only"]).spawn();
    assert_eq!(watching.line().await, "finished step 1 of the backlog");
    let mut steering = ns.porthole(&["attach", "agent", &id, "-i"]).spawn();
    steering.send("the tests").await;
    while !watching.line().await.ends_with(" of the tests") {}

    site.get("/").await.is(401);
    let link = ns.porthole(&["open", "agent", "8000", "--print"]).await.ok();
    let opened = site.get(link.trim().strip_prefix(&site.url).unwrap()).navigate().await;
    let cookie = opened.header("set-cookie").split(';').next().unwrap();
    assert!(site.get("/journal").header("cookie", cookie).await.ok().text().contains("of the tests"));
}

async fn answers_as_redis(url: &str) {
    let mut stream = tokio::net::TcpStream::connect(url.strip_prefix("tcp://").unwrap()).await.unwrap();
    stream.write_all(b"AUTH change-me\r\nPING\r\nQUIT\r\n").await.unwrap();
    let mut answer = String::new();
    in_time("Redis to answer", stream.read_to_string(&mut answer)).await.unwrap();
    assert_eq!(answer, "+OK\r\n+PONG\r\n+OK\r\n");
}
