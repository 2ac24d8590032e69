//! The end-to-end suite: real pods and a real gateway, on whichever cluster the environment names.
//!
//! A file holds one topic. Tests in a module called `alone` disturb the release or need quiet CPUs, so
//! `hack/test` runs them after the others, one at a time. Those in `matrix` run only under `hack/matrix`.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "a panic is how a test fails")]

pub mod harness;

mod access;
mod backup;
mod chart;
mod compatibility;
mod e2b;
mod exposing;
mod faults;
mod fronts;
mod lifecycle;
mod matrix;
mod metering;
mod monitoring;
mod pause;
mod proxying;
mod runner;
mod templates;
mod walk;
