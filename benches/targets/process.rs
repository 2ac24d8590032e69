//! What a process on this machine has used. A kind node's containers are such processes.

use std::fs;

use crate::harness::*;

/// Linux reports CPU time in hundredths of a second on every architecture that Porthole is built for.
const TICKS_PER_SECOND: f64 = 100.0;

#[derive(Clone, Copy)]
pub struct Pid(pub u32);

impl Pid {
    /// The first process of a pod's container.
    pub async fn of(pod: &Object, container: &str) -> Self {
        let all = Self::all_in(pod, container).await;
        all.into_iter().min_by_key(|pid| pid.0).expect("the cluster's node must be on this machine")
    }

    pub async fn all_in(pod: &Object, container: &str) -> Vec<Self> {
        let pod = pod.get().await;
        let mut statuses = pod["status"]["containerStatuses"].as_array().unwrap().iter();
        let status = statuses.find(|status| status["name"] == container).unwrap();
        let (_, id) = status.text("/containerID").split_once("://").unwrap();
        let all = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let is_inside = |pid: &u32| fs::read_to_string(format!("/proc/{pid}/cgroup")).is_ok_and(|it| it.contains(id));
        all.filter(is_inside).map(Self).collect()
    }

    pub fn name(self) -> String {
        self.read("comm").trim_end().into()
    }

    /// Those of one of Porthole's parts.
    pub async fn of_component(component: &str) -> Vec<Self> {
        join_all(release::pods(component).await.iter().map(|pod| Self::of(pod, component))).await
    }

    fn read(self, file: &str) -> String {
        fs::read_to_string(format!("/proc/{}/{file}", self.0)).unwrap()
    }

    /// Puts another process in this one's control groups, which set its share of the CPU and the cost of its switches.
    pub fn adopt(self, other: Self) {
        let groups = self.read("cgroup");
        let lists = groups.lines().map(|line| {
            let (controllers, path) = line.split_once(':').unwrap().1.split_once(':').unwrap();
            format!("/sys/fs/cgroup/{controllers}{path}/cgroup.procs")
        });
        let lists: Vec<_> = lists.filter(|list| fs::exists(list).unwrap()).collect();
        assert!(!lists.is_empty(), "none of these is under /sys/fs/cgroup: {groups}");
        for list in &lists {
            fs::write(list, other.0.to_string()).unwrap();
        }
    }

    /// In user and kernel mode, over all its threads.
    pub fn cpu_seconds(self) -> f64 {
        let stat = self.read("stat");
        let ticks = stat.rsplit_once(')').unwrap().1.split_whitespace().skip(11).take(2);
        ticks.map(|count| count.parse::<f64>().unwrap()).sum::<f64>() / TICKS_PER_SECOND
    }

    /// The most that it has had resident, pages of its program included.
    pub fn peak_mebibytes(self) -> f64 {
        self.mebibytes("status", "VmHWM:")
    }

    /// Leaves out the pages of its program, which all copies on a node share.
    pub fn private_mebibytes(self) -> f64 {
        self.mebibytes("status", "RssAnon:")
    }

    fn mebibytes(self, file: &str, field: &str) -> f64 {
        let text = self.read(file);
        let amount = text.lines().find_map(|line| line.strip_prefix(field)).unwrap();
        amount.trim_end_matches("kB").trim().parse::<f64>().unwrap() / 1024.0
    }
}
