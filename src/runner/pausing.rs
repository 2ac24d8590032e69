//! The call by which the agent pauses the sandbox. The pause lasts as long as the call.

use std::sync::Arc;

use axum::{Router, extract::State, response::Response, routing::post};
use futures::{StreamExt, stream};

use super::{
    activity::Activity,
    pause::{Pause, Pauser},
    rpc::{self, Framed},
};
use crate::tunnel::runner::{
    failure::{Code, Failure},
    messages::{self, PauseRequest, Paused},
};

pub fn router(pauser: Arc<Pauser>, activity: Arc<Activity>) -> Router {
    Router::new().route(messages::PAUSE, post(hold)).with_state((pauser, activity))
}

async fn hold(
    State((pauser, activity)): State<(Arc<Pauser>, Arc<Activity>)>,
    Framed(request): Framed<PauseRequest>,
) -> Response {
    rpc::respond_with(pause(&pauser, &activity, request).await.map(|(pause, paused)| {
        let end = stream::once(async move { pause.ended().await }).filter_map(async |()| None);
        stream::iter([paused]).chain(end)
    }))
}

async fn pause(pauser: &Arc<Pauser>, activity: &Activity, request: PauseRequest) -> Result<(Pause, Paused), Failure> {
    let in_use = || Code::FailedPrecondition.because("the sandbox is in use");
    if request.only_if_idle && activity.is_pending() {
        return Err(in_use());
    }
    activity.clear();
    let failed = |error: std::io::Error| Code::Unknown.because(error.to_string());
    let pause = pauser.begin().map_err(failed)?;
    let left_running = pause.stop_all().await.map_err(failed)?;
    if pause.has_ended() { Err(in_use()) } else { Ok((pause, Paused { left_running })) }
}
