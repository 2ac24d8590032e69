//! Where the path of a request differs for a sandbox that was made through E2B's API.

use std::{sync::Arc, time::Duration};

use http::request::Parts;
use kube::Api;
use porthole::resources::Sandbox;
use tokio::time::timeout;

use crate::{
    proxy::{
        admit::{
            context::RequestContext,
            entrance::{ACCESS_TOKEN_HEADER, HEALTH_PATH},
        },
        protocol::reply::LocalReply,
        route::lookup,
        state::{
            proxy::Proxy,
            view::{SandboxView, View},
        },
    },
    rules::{e2b::ENTRANCE_PORT, hosts::Host},
    tunnel::runner::{
        e2b::{PREFIX, VARIABLES_HEADER},
        messages::START,
    },
};

const READ_TIMEOUT: Duration = Duration::from_secs(2);

/// Whether an SDK would call this host. Its sandbox may be gone, and any other may expose that port as usual.
pub fn is_host_of_one(proxy: &Proxy, host: Host) -> bool {
    proxy.settings.e2b.enabled
        && host.port == ENTRANCE_PORT
        && lookup::by_host(&proxy.table, host).is_none_or(|route| route.exposure.is_entrance)
}

/// Readies an admitted call for the runner, or returns the reply that it gets here.
pub async fn prepare(context: &RequestContext, head: &mut Parts) -> Result<(), LocalReply> {
    if head.uri.path() == HEALTH_PATH {
        return Err(health(context).await);
    }
    head.headers.remove(ACCESS_TOKEN_HEADER);
    if head.uri.path() == START
        && let Some(variables) = context.backend.current_view().entrance().and_then(|it| it.variables.clone())
    {
        head.headers.insert(VARIABLES_HEADER, variables);
    }
    let target = head.uri.path_and_query().map_or("/", |target| target.as_str());
    head.uri = format!("{PREFIX}{target}").try_into().map_err(|_| LocalReply::NotFound)?;
    Ok(())
}

/// An SDK asks just after it has killed or paused the sandbox, which the watch may not have brought yet. So for one
/// that shows its token, the sandbox is read afresh.
async fn health(context: &RequestContext) -> LocalReply {
    let RequestContext { proxy, backend, identity, .. } = context;
    if identity.subject.is_none() {
        return LocalReply::Running;
    }
    let api = Api::<Sandbox>::namespaced(proxy.client.clone(), &backend.name.namespace);
    let read = async {
        // One at a time, so that no sandbox's callers can flood the API server.
        let _turn = backend.activity.write_lock.lock().await;
        api.get_opt(&backend.name.name).await
    };
    let Ok(Ok(sandbox)) = timeout(READ_TIMEOUT, read).await else { return LocalReply::Running };
    let sandbox = sandbox.map(|sandbox| Arc::new(SandboxView::of(&sandbox, &proxy.settings)));
    context.reauthorize(&View { sandbox, ..View::default() }).err().unwrap_or(LocalReply::Running)
}
