//! Downloads and uploads, which are plain HTTP. An upload is a form with any number of files, or one file's bytes.

use std::{
    io::BufReader,
    path::{Path, PathBuf},
};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, FromRequest, Multipart, Query, Request, State},
    response::{IntoResponse, Response},
    routing::get,
};
use bytes::Bytes;
use flate2::bufread::MultiGzDecoder;
use futures::Stream;
use http::{StatusCode, header};
use serde::Deserialize;
use serde_json::{Value, json};

use super::account::Account;
use crate::{
    runner::{
        context::Context,
        disk,
        files::{at_path, content_of},
    },
    tunnel::runner::{
        blocking,
        failure::{Code, Failure},
        messages::FILES,
    },
};

pub fn router(context: Context) -> Router {
    Router::new().route(FILES, get(download).post(upload)).layer(DefaultBodyLimit::disable()).with_state(context)
}

/// The proxy has checked any signature against these, and counts on one that is repeated being refused.
#[derive(Default, Deserialize)]
#[serde(default)]
struct FileQuery {
    path: String,
    username: String,
}

/// A browser may open a signed URL, and must save the file and not run it.
async fn download(State(context): State<Context>, Query(query): Query<FileQuery>) -> Result<Response, Failure> {
    let path = Account::named(&query.username)?.resolve(&query.path, &context);
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let name = percent_encoding::percent_encode(name, percent_encoding::NON_ALPHANUMERIC);
    let headers = [
        (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{name}")),
    ];
    Ok((headers, content_of(&context, at_path("read", path, disk::open).await?)).into_response())
}

async fn upload(State(context): State<Context>, Query(query): Query<FileQuery>, request: Request) -> Response {
    match receive(&context, query, request).await {
        Ok(written) => Json(written).into_response(),
        Err(full @ Failure { code: Code::ResourceExhausted, .. }) => {
            (StatusCode::INSUFFICIENT_STORAGE, Json(full)).into_response()
        }
        Err(failure) => failure.into_response(),
    }
}

async fn receive(context: &Context, query: FileQuery, request: Request) -> Result<Vec<Value>, Failure> {
    let account = Account::named(&query.username)?;
    let headers = request.headers().clone();
    let header = |name| headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let is_form = header(header::CONTENT_TYPE).starts_with("multipart/form-data");
    let is_gzip = match header(header::CONTENT_ENCODING) {
        "" | "identity" => false,
        "gzip" if !is_form => true,
        other => return Err(Code::InvalidArgument.because(format!("Content-Encoding {other:?} is not supported here"))),
    };
    let destination = |path: &str| match path {
        "" => Err(Code::InvalidArgument.because("the upload names no path")),
        path => Ok(Destination { path: account.resolve(path, context), account: account.clone(), is_gzip }),
    };
    if !is_form {
        let content = context.as_activity(request.into_body().into_data_stream());
        return Ok(vec![destination(&query.path)?.write(content).await?]);
    }

    let garbled = |why: String| Code::InvalidArgument.because(format!("the form cannot be read: {why}"));
    let mut form = Multipart::from_request(request, &()).await.map_err(|error| garbled(error.body_text()))?;
    let mut written = Vec::new();
    while let Some(part) = form.next_field().await.map_err(|error| garbled(error.body_text()))? {
        let path = match (part.name(), query.path.as_str()) {
            (Some("file"), "") => unescape(part.file_name().unwrap_or_default()),
            (Some("file"), path) if written.is_empty() => path.into(),
            (Some("file"), _) => return Err(Code::InvalidArgument.because("only one file can be written to one path")),
            _ => continue,
        };
        written.push(destination(&path)?.write(context.as_activity(part)).await?);
    }
    if written.is_empty() { Err(garbled("it has no part named file".into())) } else { Ok(written) }
}

/// A form writes these three this way, and leaves any other `%` as it is.
fn unescape(file_name: &str) -> String {
    file_name.replace("%22", "\"").replace("%0A", "\n").replace("%0D", "\r")
}

struct Destination {
    path: PathBuf,
    account: Account,
    is_gzip: bool,
}

impl Destination {
    async fn write<E>(self, content: impl Stream<Item = Result<Bytes, E>>) -> Result<Value, Failure> {
        let Self { path, account, is_gzip } = self;
        let write = move |content| {
            let written = if is_gzip {
                let content = BufReader::with_capacity(blocking::PIECE_SIZE, MultiGzDecoder::new(content));
                disk::write(&path, None, account.user, content)
            } else {
                disk::write(&path, None, account.user, content)
            };
            written.map(|()| described(&path)).map_err(|error| Failure::of_io(format!("cannot write {path:?}"), &error))
        };
        blocking::consume(content, write).await
    }
}

fn described(path: &Path) -> Value {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    json!({"name": name, "path": path.components().collect::<PathBuf>().to_string_lossy(), "type": "file"})
}
