//! E2B's API: its official `sdks` as a `team` runs them, and the `guards` that those cannot show.

mod guards;
mod sdks;
mod team;
