//! A sandbox over time: it hibernates when idle, wakes on request, is stopped, and expires.

mod activity;
mod containers;
mod expiry;
mod health;
mod hibernation;
mod holding;
mod pages;
mod pod_age;
mod robots;
mod stopping;
mod waking;
mod workspace;
