//! A node is switched off, cut off or drained, under traffic. Porthole's own pods may be on it.

use crate::harness::*;

/// These nodes have no zone labels, like most that are not in a cloud.
#[tokio::test]
async fn no_part_has_all_its_replicas_on_one_node() {
    for part in ["controller", "proxy", "api"] {
        let mut nodes = std::collections::BTreeSet::new();
        for pod in release::pods(part).await {
            nodes.insert(pod.get().await.text("/spec/nodeName").to_owned());
        }
        assert!(nodes.len() > 1, "{part}: {nodes:?}");
    }
}

mod alone {
    use crate::{faults::traffic::Traffic, harness::*};

    /// For the gateway to learn that a proxy's node has gone.
    const GATEWAY_DELAY: Duration = secs(10);
    const WRITERS: &str = "/file?path=/workspace/writers";

    /// It starts on this worker, and may move.
    fn starting_on(worker: &Worker, name: &str) -> Manifest {
        let on_it = json!({"matchFields": [{"key": "metadata.name", "operator": "In", "values": [worker.name]}]});
        let preferred = json!([{"weight": 100, "preference": on_it}]);
        sandbox(name).pod_spec("affinity/nodeAffinity/preferredDuringSchedulingIgnoredDuringExecution", preferred)
    }

    /// Each of its pods adds its UID to a file in the workspace, for as long as it runs.
    fn writing(sandbox: Manifest, class: &str) -> Manifest {
        let writer = json!({
            "name": "writer",
            "image": environment::toolbox_image(),
            "imagePullPolicy": "IfNotPresent",
            "command": ["sh", "-c", "trap exit TERM; while echo $POD >>/workspace/writers; do sleep 0.2; done"],
            "env": [{"name": "POD", "valueFrom": {"fieldRef": {"fieldPath": "metadata.uid"}}}],
        });
        sandbox.with_container(writer).workspace().spec("workspace/storageClassName", class)
    }

    struct Running {
        sandbox: Object,
        pod: Object,
        first_pod: Value,
        site: Site,
    }

    impl Running {
        async fn start(ns: &Namespace, manifest: Manifest, node: &str) -> Self {
            let sandbox = ns.apply(manifest).await;
            let site = ns.expose(exposure(&sandbox.name, 3000)).await;
            let pod = ns.pod(&sandbox.name);
            let first_pod = pod.get().await;
            assert_eq!(first_pod["spec"]["nodeName"], node);
            Self { sandbox, pod, first_pod, site }
        }

        async fn bystander(ns: &Namespace) -> Self {
            let on_control_plane = json!({"node-role.kubernetes.io/control-plane": ""});
            let manifest = sandbox("bystander").pod_spec("nodeSelector", on_control_plane);
            Self::start(ns, manifest, "porthole-matrix-control-plane").await
        }

        /// Returns the message.
        async fn says_its_node_is_unreachable(&self, limit: Duration) -> String {
            eventually_within(limit, "the status to name the lost node", async || {
                let sandbox = self.sandbox.get().await;
                let ready = sandbox.condition("Ready");
                let says_so = ready["status"] == "False" && ready["reason"] == "NodeUnreachable";
                if says_so { Ok(ready.text("/message").to_owned()) } else { Err(sandbox.summary()) }
            })
            .await
        }

        /// Returns the node of its next pod, once that has answered.
        async fn serves_from_a_new_pod(&self, limit: Duration) -> String {
            let pod = eventually_within(limit, "a new pod to be ready", async || {
                let pod = self.pod.find().await.ok_or("no pod")?;
                let is_new_and_ready = pod.uid() != self.first_pod.uid() && pod.condition("Ready")["status"] == "True";
                if is_new_and_ready { Ok(pod) } else { Err(pod.summary()) }
            })
            .await;
            self.site.get("/").await.ok();
            pod.text("/spec/nodeName").into()
        }

        /// Asserts that its first pod wrote to the workspace, and stopped before its second began.
        async fn had_one_writer_at_a_time(&self) {
            let written = self.site.get(WRITERS).await.ok().text();
            let mut writers: Vec<_> = written.lines().collect();
            writers.dedup();
            assert_eq!(writers, [self.first_pod.uid(), self.pod.get().await.uid()]);
        }
    }

    #[tokio::test]
    async fn after_a_power_cut_each_sandbox_tells_the_truth_and_comes_back_as_its_volume_allows() {
        let ns = Namespace::create("power").await;
        let worker = &Worker::all()[0];
        let (plain, local, movable, bystander) = tokio::join!(
            Running::start(&ns, starting_on(worker, "plain"), &worker.name),
            Running::start(&ns, writing(starting_on(worker, "local"), "dirs"), &worker.name),
            Running::start(&ns, writing(starting_on(worker, "movable"), "movable"), &worker.name),
            Running::bystander(&ns),
        );
        let to_plain = Traffic::start(&plain.site);
        let to_bystander = Traffic::start(&bystander.site);

        let absence = worker.power_off().await;
        let lost_at = Instant::now();
        let left_of = |limit: Duration| limit.saturating_sub(lost_at.elapsed());
        assert!(plain.says_its_node_is_unreachable(left_of(secs(60))).await.contains(&worker.name));
        for waiting in [&local, &movable] {
            assert!(waiting.says_its_node_is_unreachable(left_of(secs(60))).await.contains("out-of-service"));
        }
        let noticed_at = Instant::now();
        ns.exposure("local-3000").phase_because("Pending", "SandboxNotReady").await;
        assert_ne!(plain.serves_from_a_new_pod(left_of(secs(120))).await, worker.name);
        let moved_at = Instant::now();
        assert!(moved_at - lost_at < secs(120));
        println!("noticed after {:.0?}, moved after {:.0?}", noticed_at - lost_at, moved_at - lost_at);

        assert_eq!(movable.pod.get().await.uid(), movable.first_pod.uid());
        worker.mark_out_of_service().await;
        assert_ne!(movable.serves_from_a_new_pod(secs(180)).await, worker.name);
        local.sandbox.phase_because("Starting", "Unschedulable").await;
        tokio::join!(
            to_plain.was_whole_again_by(moved_at),
            to_bystander.was_whole_again_by(noticed_at + GATEWAY_DELAY)
        );

        absence.bring_back().await;
        assert_eq!(local.serves_from_a_new_pod(PATIENCE).await, worker.name);
        tokio::join!(local.had_one_writer_at_a_time(), movable.had_one_writer_at_a_time());
    }

    #[tokio::test]
    async fn a_workspace_whose_pod_is_cut_off_gets_no_second_writer() {
        let ns = Namespace::create("partition").await;
        let worker = &Worker::all()[1];
        // Kubernetes would evict it after five minutes.
        let impatient = json!([{
            "key": "node.kubernetes.io/unreachable", "operator": "Exists", "effect": "NoExecute", "tolerationSeconds": 1,
        }]);
        let (evicted, patient) = tokio::join!(
            Running::start(
                &ns,
                writing(starting_on(worker, "evicted"), "movable").pod_spec("tolerations", impatient),
                &worker.name
            ),
            Running::start(&ns, writing(starting_on(worker, "patient"), "movable"), &worker.name),
        );
        let boot = patient.site.boot().await;
        let traffic = Traffic::start(&patient.site);

        let absence = worker.cut_off().await;
        evicted.says_its_node_is_unreachable(secs(60)).await;
        evicted.pod.until("its eviction", |pod| pod["metadata"]["deletionTimestamp"].is_string()).await;
        throughout(secs(20), "the evicted pod to keep its place", async || {
            let pod = evicted.pod.get().await;
            if pod.uid() == evicted.first_pod.uid() { Ok(()) } else { Err(pod.summary()) }
        })
        .await;
        evicted.says_its_node_is_unreachable(Duration::ZERO).await;

        absence.bring_back().await;
        evicted.serves_from_a_new_pod(PATIENCE).await;
        evicted.had_one_writer_at_a_time().await;
        ns.exposure("patient-3000").phase("Active").await;
        traffic.was_whole_again_by(Instant::now()).await;
        assert_eq!(patient.site.boot().await, boot);
    }

    #[tokio::test]
    async fn a_drain_moves_sandboxes_and_loses_only_what_was_under_way() {
        let ns = Namespace::create("drain").await;
        let worker = &Worker::all()[0];
        let (plain, movable, bystander) = tokio::join!(
            Running::start(&ns, starting_on(worker, "plain"), &worker.name),
            Running::start(&ns, writing(starting_on(worker, "movable"), "movable"), &worker.name),
            Running::bystander(&ns),
        );
        let [to_plain, to_movable, to_bystander] = [&plain, &movable, &bystander].map(|to| Traffic::start(&to.site));

        let absence = worker.drain().await;
        for moved in [&plain, &movable] {
            assert_ne!(moved.serves_from_a_new_pod(PATIENCE).await, worker.name);
        }
        to_plain.lost_only_what_was_under_way().await;
        to_movable.lost_only_what_was_under_way().await;
        to_bystander.was_flawless().await;
        movable.had_one_writer_at_a_time().await;
        absence.bring_back().await;
    }
}
