//! Large transfers and endless output pass in bounded memory. Six rounds make that a GiB and a minute.

mod alone {
    use crate::{
        faults::rounds,
        fronts::{mcp::forward, user::User},
        harness::*,
        runner::{shell, workbench},
    };

    const MEBIBYTES_PER_ROUND: u64 = 171;
    const SECONDS_PER_ROUND: u64 = 10;
    /// With the pages of an unoptimised program.
    const MEMORY_LIMIT_KIB: u64 = 96 << 10;

    #[tokio::test]
    async fn a_large_file_and_output_that_nobody_reads_fill_no_memory() {
        let rounds = *rounds().end();
        let ns = Namespace::create("volume").await;
        let user = User::editor(&ns).await;
        // The agent and the api have limits of their own, and would be killed.
        ns.apply(workbench("web").workspace().container("resources/requests/cpu", "200m")).await.ready().await;
        let api = &release::pods("api").await[0];
        let restarts = async || api.get().await["status"]["containerStatuses"][0]["restartCount"].clone();
        let restarts_before = restarts().await;
        let (_forward, url) = forward(api, 8080).await;
        let scratch = tempfile::tempdir().unwrap();

        let script = format!(
            r#"cd {here}; head -c {size}M /dev/urandom >big; sha256sum <big
            cli() {{ python3 -c "$PEAK" {porthole} -n {namespace} "$@"; }}
            rest() {{ curl --silent --fail --noproxy '*' --header "Authorization: Bearer $TOKEN" "$@"; }}
            cli cp big web:by-cli; rest '{files}?path=by-cli' | sha256sum
            rest --upload-file big --output /dev/null '{files}?path=by-rest'; cli cp web:by-rest back; sha256sum <back"#,
            here = scratch.path().display(),
            size = rounds * MEBIBYTES_PER_ROUND,
            porthole = env!("CARGO_BIN_EXE_porthole"),
            namespace = ns.name,
            files = url.replace("/mcp", &format!("{}/web/files", user.sandboxes)),
        );
        let peak = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); \
                    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)";
        let printed = run("sh", &["-ec", &script]).env("TOKEN", &user.token).env("PEAK", peak).await.ok();
        let [sum, up_kib, by_cli, down_kib, by_rest] = Vec::from_iter(printed.lines()).try_into().unwrap();
        assert_eq!([by_cli, by_rest], [sum; 2]);

        let started = user.post("/web/exec", json!({"command": ["yes"], "background": true})).await.is(201).json();
        let _stalled = user.call("GET", &format!("/web/processes/{}/output", started.text("/id"))).stream().await;
        tokio::time::sleep(secs(rounds * SECONDS_PER_ROUND)).await;
        let runner_kib = shell(&ns, "web", "grep VmHWM /proc/$PPID/status | tr -dc 0-9").await.ok();

        println!("peaks in KiB: the CLI {up_kib} and {down_kib}, the runner {runner_kib}");
        for kib in [up_kib, down_kib, runner_kib.trim()] {
            assert!(kib.parse::<u64>().unwrap() < MEMORY_LIMIT_KIB, "{kib} KiB");
        }
        assert!(ns.sandbox("web").get().await["status"]["pod"]["exits"].is_null());
        assert_eq!(restarts().await, restarts_before);
    }
}
