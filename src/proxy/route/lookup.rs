//! Searches the route table for a request's exposure.

use std::sync::Arc;

use crate::{
    proxy::state::{
        backend::Backend,
        table::RouteTable,
        view::{ExposureView, View},
    },
    rules::hosts::Host,
};

/// Where a host or a public port leads.
pub struct Route {
    pub backend: Arc<Backend>,
    /// The view in which the exposure was found.
    pub view: Arc<View>,
    pub exposure: Arc<ExposureView>,
}

/// Finds the exposure that answers for a host. It may have expired or been revoked.
pub fn by_host(table: &RouteTable, host: Host) -> Option<Route> {
    let backend = table.backend_by_host(host)?;
    let view = backend.current_view();
    let entrance = view.entrance().map(|entrance| &entrance.exposure).filter(|entrance| entrance.host == Some(host));
    let exposure = entrance.or_else(|| view.exposure_by_host(host))?.clone();
    Some(Route { backend, view, exposure })
}

/// Whether a host with no exposure would get one if its port were listening.
pub fn may_be_exposed(table: &RouteTable, host: Host) -> bool {
    table.backend_by_host(host.on_any_port()).is_some()
}

/// Finds the exposure that has a public TCP port.
pub fn by_port(table: &RouteTable, public_port: u16) -> Option<Route> {
    let backend = table.backend_by_port(public_port)?;
    let view = backend.current_view();
    let exposure = view.exposure_by_port(public_port)?.clone();
    Some(Route { backend, view, exposure })
}
