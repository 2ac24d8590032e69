//! Reads Connect's requests and writes its answers.

use std::convert::Infallible;

use axum::{
    Json,
    body::{Body, to_bytes},
    extract::{FromRequest, Request},
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use futures::{Stream, StreamExt, TryFutureExt, stream};
use http::{StatusCode, header::CONTENT_TYPE};
use serde::{Serialize, de::DeserializeOwned};

use crate::tunnel::runner::{
    failure::{Code, Failure},
    frames::{self, Decoder},
};

pub type Reply<T> = Result<Json<T>, Failure>;

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        (StatusCode::from_u16(self.code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), Json(self))
            .into_response()
    }
}

/// The message of a call that has one answer.
pub struct Unary<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Unary<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, _: &S) -> Result<Self, Failure> {
        parse(&read(request).await?).map(Self)
    }
}

/// The message of a call that is answered by a stream.
pub struct Framed<T>(pub T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Framed<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, _: &S) -> Result<Self, Failure> {
        let mut decoder = Decoder::default();
        decoder.feed(&read(request).await?);
        let frame =
            decoder.next_frame()?.ok_or_else(|| Code::InvalidArgument.because("the request has no whole frame"))?;
        parse(&frame.json).map(Self)
    }
}

async fn read(request: Request) -> Result<Bytes, Failure> {
    let too_large =
        |_| Code::InvalidArgument.because(format!("the request was cut, or is over {} MiB", frames::MAX_SIZE >> 20));
    to_bytes(request.into_body(), frames::MAX_SIZE).await.map_err(too_large)
}

pub fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T, Failure> {
    serde_json::from_slice(json).map_err(|error| Code::InvalidArgument.because(error.to_string()))
}

/// A stream has status 200 even if it fails at once, and its last frame says so.
pub fn respond_with(messages: Result<impl Stream<Item: Serialize + Send> + Send + 'static, Failure>) -> Response {
    respond_until_failure(messages.map(|messages| messages.map(Ok)))
}

/// The same, for a stream that may fail on its way.
pub fn respond_until_failure<T: Serialize + Send>(
    messages: Result<impl Stream<Item = Result<T, Failure>> + Send + 'static, Failure>,
) -> Response {
    let messages = Box::pin(std::future::ready(messages).try_flatten_stream());
    let body = stream::unfold(Some(messages), async |messages| {
        let mut messages = messages?;
        Some(match messages.next().await.transpose() {
            Ok(Some(message)) => (frames::message(&message), Some(messages)),
            ended => (frames::last(ended.err()), None),
        })
    });
    ([(CONTENT_TYPE, "application/connect+json")], Body::from_stream(body.map(Ok::<_, Infallible>))).into_response()
}
