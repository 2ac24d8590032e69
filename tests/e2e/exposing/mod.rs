//! What the controller makes of a manifest: a URL and its children, or a refusal that says why.

mod auto;
mod children;
mod conflicts;
mod direct;
mod examples;
mod failures;
mod names;
mod pods;
mod schema;
mod url;
