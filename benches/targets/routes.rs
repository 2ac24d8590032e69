//! Where the gateway gives out under a route for each exposure.
//!
//! The population grows until a size proves impractical, since the next might take the node down.

use crate::{
    exposing::{expose_by_hand, prepare_by_hand},
    harness::*,
    line::quiet,
    population::{self, Population},
    report::{Row, Samples, row},
};

const SAMPLES: usize = 5;

/// Traefik rebuilds all its routes at each change, at most once in 2 s. Once that takes as long, it never rests.
pub async fn measure() -> Vec<Row> {
    let _restore = release::upgrade(json!({"networkPolicy": {"enabled": false}})).await;
    let ns = Namespace::create("bench").await;
    let (mut line, mut population, mut rows) = (prepare_by_hand(&ns).await, Population::new(10), Vec::new());
    for routes in [0, 250, 500, 1000, 2000, 4000] {
        population.grow_to(routes / 10).await;
        let mut samples = Samples::default();
        for _ in 0..SAMPLES {
            quiet().await;
            expose_by_hand(&ns, &mut line, &mut samples).await;
        }
        rows.push(row(format!("A new route's first 200, among {routes} routes"), samples.median(), "ms"));
        if samples.median() > 2000.0 {
            break;
        }
    }
    population::disband(population).await;
    rows
}
