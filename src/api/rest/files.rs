//! REST for files. The handlers' comments are the OpenAPI document's.

use axum::{
    Json,
    body::Body,
    response::{IntoResponse, Response},
};
use http::header;
use http_body_util::BodyExt;
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};

use crate::{
    api::extract::{Query, Target},
    ops::{Content, DeletedFile, FileView, Ops, Result},
};

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
#[expect(dead_code, reason = "it only describes a body")]
pub struct FileBytes(Vec<u8>);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct PathQuery {
    /// Absolute, or from where commands run. `~` is the user's home.
    path: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub struct WriteQuery {
    /// Absolute, or from where commands run. `~` is the user's home.
    path: String,
    /// Its permissions in octal, such as 755. By default a file keeps those that it had.
    mode: Option<String>,
}

/// Read a file, or list a directory
///
/// A file's type is always `application/octet-stream`. For a directory the bytes are a Listing of up to 10,000 entries,
/// and their type is `application/json`.
// That type is not declared, since generated clients then take every answer for JSON.
#[utoipa::path(get, path = "/{name}/files", operation_id = "readFile", params(PathQuery),
    responses((status = 200, description = "The bytes", content_type = "application/octet-stream", body = FileBytes)))]
pub async fn read(ops: Ops, target: Target, Query(PathQuery { path }): Query<PathQuery>) -> Result<Response> {
    Ok(match ops.files(&target.name).await?.read(&path, 0).await? {
        Content::Directory(listing) => Json(listing).into_response(),
        Content::File(_, bytes) => {
            let headers =
                [(header::CONTENT_TYPE, "application/octet-stream"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];
            (headers, Body::from_stream(bytes.into_data_stream())).into_response()
        }
    })
}

/// Write a file
///
/// It appears whole or not at all, and its directory is made if need be. Only the disk limits its size.
#[utoipa::path(put, path = "/{name}/files", operation_id = "writeFile", params(WriteQuery),
    request_body(content = FileBytes, content_type = "application/octet-stream"),
    responses((status = 200, description = "The file", body = FileView)))]
pub async fn write(ops: Ops, target: Target, Query(query): Query<WriteQuery>, body: Body) -> Result<Json<FileView>> {
    let content = body.map_err(Into::into).boxed_unsync();
    ops.files(&target.name).await?.write(&query.path, query.mode.as_deref(), content).await.map(Json)
}

/// Delete a file, or a directory with all that is in it
#[utoipa::path(delete, path = "/{name}/files", operation_id = "deleteFile", params(PathQuery),
    responses((status = 200, description = "It is gone", body = DeletedFile)))]
pub async fn delete(
    ops: Ops,
    target: Target,
    Query(PathQuery { path }): Query<PathQuery>,
) -> Result<Json<DeletedFile>> {
    ops.files(&target.name).await?.delete(&path).await.map(Json)
}
