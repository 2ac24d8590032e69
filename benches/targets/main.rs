//! Porthole beside its baselines, on a real cluster. Run it with `hack/bench`, which puts it on the node's network.
//!
//! Each part takes turns between Porthole and what it is compared with, so that a noisy machine slows both.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic is how a run fails")]

#[path = "../../tests/e2e/harness/mod.rs"]
pub mod harness;
#[path = "../../tests/e2e/e2b/team.rs"]
pub mod team;
#[path = "../../tests/e2e/fronts/user.rs"]
pub mod user;

#[path = "../../src/agent/relay.rs"]
mod relay;
/// As much of the program as the relay needs.
#[path = "../../src/serve"]
mod serve {
    #[allow(dead_code, unused_imports, reason = "only its ResetAware is used here, and its tests are not")]
    pub mod socket;
}

mod bare;
mod by_hand;
mod chart;
mod e2b;
mod exposing;
mod hop;
mod line;
mod pausing;
mod pooling;
mod population;
mod process;
mod report;
mod rivals;
mod routes;
mod running;
mod scale;
mod throughput;
mod waking;

use report::Row;

const PARTS: [&str; 10] = ["expose", "wake", "crowd", "pause", "pool", "e2b", "proxy", "runner", "scale", "routes"];

async fn measure(part: &str) -> Vec<Row> {
    match part {
        "expose" => exposing::measure().await,
        "wake" => waking::singly().await,
        "crowd" => waking::in_a_crowd().await,
        "pause" => pausing::measure().await,
        "pool" => pooling::measure().await,
        "e2b" => e2b::measure().await,
        "proxy" => throughput::measure().await,
        "runner" => running::measure().await,
        "scale" => scale::measure().await,
        _ => routes::measure().await,
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    match arguments.as_slice() {
        [command, upstream] if command == hop::COMMAND => hop::serve(upstream),
        parts => run(parts),
    }
}

#[tokio::main]
async fn run(asked: &[String]) {
    if let Some(unknown) = asked.iter().find(|part| !PARTS.contains(&part.as_str())) {
        eprintln!("there is no part called {unknown}; the parts are {}", PARTS.join(", "));
        std::process::exit(2);
    }
    for part in PARTS.into_iter().filter(|part| asked.is_empty() || asked.iter().any(|it| it == part)) {
        population::await_clean_cluster().await;
        eprintln!("measuring {part}");
        report::save(part, &measure(part).await);
    }
    report::write(&PARTS);
}
