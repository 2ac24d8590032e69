//! A real terminal, in tmux.

use tempfile::TempDir;

use super::workbench;
use crate::harness::*;

/// A tmux server of its own, whose sessions each run the CLI.
struct Tmux {
    directory: TempDir,
}

impl Tmux {
    fn command(&self, arguments: &[&str]) -> Run {
        run("tmux", &["-S", self.directory.path().join("socket").to_str().unwrap(), "-f", "/dev/null"]).args(arguments)
    }

    async fn open(&self, session: &str, ns: &Namespace, arguments: &str) {
        // The terminal must be back to normal afterwards, or `read` would never see the end of a line.
        let program = env!("CARGO_BIN_EXE_porthole");
        let line =
            format!("{program} -n {} {arguments}; echo left with $?; read word; echo then $word; sleep 600", ns.name);
        self.command(&["new-session", "-d", "-s", session, "-x", "100", "-y", "30", &line]).await.ok();
    }

    async fn press(&self, session: &str, keys: &[&str]) {
        self.command(&["send-keys", "-t", session]).args(keys).await.ok();
    }

    async fn see(&self, session: &str, text: &str) {
        eventually(&format!("{text:?} on the screen"), async || {
            let screen = self.command(&["capture-pane", "-p", "-t", session]).await.ok();
            if screen.contains(text) { Ok(()) } else { Err(screen) }
        })
        .await;
    }
}

impl Drop for Tmux {
    fn drop(&mut self) {
        cluster::clean_up(async || drop(self.command(&["kill-server"]).await));
    }
}

#[tokio::test]
async fn a_terminal_has_job_control_resizes_runs_an_editor_and_is_shared() {
    let ns = Namespace::create("terminal").await;
    ns.apply(workbench("web")).await;
    let tmux = Tmux { directory: TempDir::new().unwrap() };
    tmux.open("ada", &ns, "exec web").await;
    tmux.see("ada", "root@web").await;
    tmux.press("ada", &["stty size", "Enter"]).await;
    tmux.see("ada", "30 100").await;

    tmux.press("ada", &["sh -c 'trap \"stty size\" WINCH; echo $((6 * 7)); while :; do sleep 0.1; done'", "Enter"])
        .await;
    tmux.see("ada", "42").await;
    tmux.command(&["resize-window", "-t", "ada", "-x", "90", "-y", "25"]).await.ok();
    tmux.see("ada", "25 90").await;
    tmux.press("ada", &["C-z"]).await;
    tmux.see("ada", "Stopped").await;
    tmux.press("ada", &["clear; fg", "Enter"]).await;
    eventually("the job to go on", async || {
        let states = ns.exec("web", "ps -eo stat=").await.ok();
        if states.contains('T') { Err(states) } else { Ok(()) }
    })
    .await;
    tmux.press("ada", &["C-c", "echo interrupted with $?", "Enter"]).await;
    tmux.see("ada", "interrupted with 130").await;

    tmux.command(&["resize-window", "-t", "ada", "-x", "100", "-y", "30"]).await.ok();
    eventually("the size to go back", async || {
        let size = ns.exec("web", "stty size </dev/pts/0").await.ok();
        if size == "30 100\n" { Ok(()) } else { Err(size) }
    })
    .await;
    tmux.press("ada", &["busybox vi /tmp/note", "Enter"]).await;
    tmux.see("ada", "/tmp/note 1/1").await;
    tmux.press("ada", &["i", "from Ada"]).await;

    let id = ns.porthole(&["ps", "web", "-o", "json"]).await.json().text("/0/id").to_owned();
    tmux.open("grace", &ns, &format!("attach web {id}")).await;
    tmux.see("grace", "from Ada").await;
    tmux.press("grace", &[" and Grace"]).await;
    tmux.see("ada", "from Ada and Grace").await;
    tmux.press("ada", &["C-]"]).await;
    tmux.see("ada", "left with 0").await;
    tmux.press("ada", &["cooked", "Enter"]).await;
    tmux.see("ada", "then cooked").await;

    tmux.press("grace", &["Escape"]).await;
    tmux.see("grace", "- /tmp/note").await;
    tmux.press("grace", &[":wq", "Enter"]).await;
    tmux.see("grace", "root@web").await;
    tmux.press("grace", &["exit 5", "Enter"]).await;
    tmux.see("grace", "left with 5").await;
    assert_eq!(ns.exec("web", "cat /tmp/note").await.ok(), "from Ada and Grace\n");
}
