//! `porthole connect`, with the clients that people use it for.

use crate::harness::*;

const POSTGRES: &str = "/usr/lib/postgresql/15/bin";

#[tokio::test]
async fn psql_ssh_and_rsync_reach_a_sleeping_sandbox_which_then_stays_awake() {
    let ns = Namespace::create("connect").await;
    let scratch = tempfile::tempdir().unwrap();
    let here = scratch.path().to_str().unwrap();
    run("ssh-keygen", &["-q", "-t", "ed25519", "-N", "", "-f", &format!("{here}/key")]).await.ok();
    let start = format!(
        "mkdir -p /run/sshd /root/.ssh; echo \"$KEY\" >/root/.ssh/authorized_keys; /usr/sbin/sshd -o ListenAddress=127.0.0.1; \
         exec setpriv --reuid 65534 --regid 65534 --clear-groups sh -c \
         '{POSTGRES}/initdb --no-sync -U postgres /tmp/data && exec {POSTGRES}/postgres -D /tmp/data -k /tmp'"
    );
    let key = std::fs::read_to_string(format!("{here}/key.pub")).unwrap();
    let db =
        ns.apply(sandbox("db").app(&["sh", "-c", &start]).env("KEY", &key).asleep().spec("idleTimeout", "8s")).await;
    db.phase("Hibernated").await;

    let mut listening = ns.porthole(&["connect", "db", "5432", "--listen", "0"]).spawn();
    let server = format!("postgresql://postgres@{}", listening.line().await);
    ns.pod("db").logged("app", "ready to accept connections", 1).await;
    let pod = ns.pod("db").get().await;
    assert_eq!(run("psql", &[&server, "-XAtc", "select 42 from pg_sleep(12)"]).await.ok(), "42\n");

    // The three lines of docs/commands.md, and what a test needs.
    let proxy = format!("{} -n {} connect %n 22", env!("CARGO_BIN_EXE_porthole"), ns.name);
    let config = format!(
        "Host db\n  ProxyCommand {proxy}\n  User root\n  IdentityFile {here}/key\n  UserKnownHostsFile {here}/hosts\n  \
         StrictHostKeyChecking accept-new\n  BatchMode yes\n"
    );
    std::fs::write(format!("{here}/config"), config).unwrap();
    let ssh = format!("ssh -F {here}/config");
    let script = format!(
        "cd {here}; mkdir site; head -c 8000000 /dev/urandom >site/big; rsync -a -e '{ssh}' site db:/tmp; \
         {ssh} db sha256sum /tmp/site/big; rsync -a -e '{ssh}' db:/tmp/site/ back; sha256sum site/big back/big"
    );
    let sums = run("sh", &["-ec", &script]).await.ok();
    let sums: Vec<_> = sums.lines().map(|line| &line[..64]).collect();
    assert_eq!(sums, [sums[0]; 3]);

    assert!(ns.porthole(&["connect", "db", "9"]).await.failed().contains("nothing listens on port 9"));
    assert_eq!(ns.pod("db").get().await.uid(), pod.uid(), "it slept meanwhile");
    assert_eq!(ns.list(kind::EXPOSURE, "").await, [Value::Null; 0]);
    drop(listening);
    db.phase("Hibernated").await;
}
