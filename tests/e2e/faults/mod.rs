//! Faults, under steady traffic that is never retried. `just chaos` runs the same tests for more rounds.

mod churn;
mod controller;
mod outage;
mod pods;
mod routes;
pub mod saboteur;
pub mod traffic;
mod upgrades;
mod volume;

fn setting(name: &str) -> u64 {
    let parse = |text: String| text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}"));
    std::env::var(name).map_or(1, parse)
}

/// The numbers of the rounds to run, from 1.
pub fn rounds() -> std::ops::RangeInclusive<u64> {
    let rounds = setting("PORTHOLE_CHAOS_ROUNDS");
    assert!(rounds > 0, "PORTHOLE_CHAOS_ROUNDS must be at least 1");
    1..=rounds
}

/// The seed fixes what is done and the pauses between. How that interleaves with the cluster still varies.
pub fn dice() -> fastrand::Rng {
    let seed = setting("PORTHOLE_CHAOS_SEED");
    println!("PORTHOLE_CHAOS_SEED={seed}");
    fastrand::Rng::with_seed(seed)
}
