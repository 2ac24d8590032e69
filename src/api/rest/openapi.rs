//! The OpenAPI document, generated from the handlers and their types.

use serde_json::{Value, json};
use utoipa::OpenApi;

use super::{exposures, files, processes, sandboxes, streams};
use crate::{
    ops::{ErrorBody, Listing},
    rules::reason::Reason,
};

const PREFIX: &str = "/v1/namespaces/{namespace}/sandboxes";

#[derive(OpenApi)]
#[openapi(
    info(title = "Porthole", description = "Sandboxes, URLs for their ports, and commands and files in them."),
    paths(
        sandboxes::list,
        sandboxes::create,
        sandboxes::read,
        sandboxes::delete,
        sandboxes::hibernate,
        sandboxes::pause,
        sandboxes::wake,
        sandboxes::stop,
        sandboxes::start,
        sandboxes::snapshot,
        sandboxes::events,
        exposures::expose,
        exposures::unexpose,
        exposures::unexpose_all,
        exposures::extend,
        exposures::list,
        exposures::revoke,
        processes::exec,
        processes::list,
        processes::kill,
        streams::output,
        streams::attach,
        files::read,
        files::write,
        files::delete,
    ),
    components(schemas(ErrorBody, Listing))
)]
struct Routes;

/// Returns what the handlers declare, plus what they all share: the prefix, path parameters, the token and errors.
pub fn document() -> Value {
    let mut document = json!(Routes::openapi());
    let declared = document["paths"].as_object_mut().map(std::mem::take).unwrap_or_default();
    for (rest, mut item) in declared {
        let path = format!("{PREFIX}{rest}");
        for operation in item.as_object_mut().into_iter().flat_map(|methods| methods.values_mut()) {
            let content = json!({"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}});
            if let Some(body) = operation.get_mut("requestBody") {
                simplify_optional_body(body);
            }
            operation["responses"]["default"] = json!({"description": "A refusal or a failure", "content": content});
        }
        item["parameters"] = path.split('/').filter_map(parameter).collect();
        document["paths"][path] = item;
    }
    let codes: Vec<_> = Reason::ALL.iter().map(|reason| reason.code()).collect();
    document["components"]["schemas"]["Error"]["properties"]["error"]["properties"]["code"]["examples"] = json!(codes);
    document["components"]["securitySchemes"] =
        json!({"kubernetes": {"type": "http", "scheme": "bearer", "description": "A token for the Kubernetes API"}});
    document["security"] = json!([{"kubernetes": []}]);
    document
}

/// utoipa writes an optional body as `oneOf` null and its type, which generated clients cannot send.
fn simplify_optional_body(body: &mut Value) {
    let Some(schema) = body.pointer_mut("/content/application~1json/schema") else { return };
    let choices = schema["oneOf"].as_array();
    let real_type = choices.and_then(|choices| choices.iter().find(|choice| choice["type"] != "null"));
    if let Some(real_type) = real_type.cloned() {
        *schema = real_type;
        body["required"] = json!(false);
    }
}

fn parameter(segment: &str) -> Option<Value> {
    let name = segment.strip_prefix('{')?.strip_suffix('}')?;
    let schema = match name {
        "port" => json!({"type": "integer", "minimum": 1, "maximum": 65535}),
        _ => json!({"type": "string"}),
    };
    Some(json!({"name": name, "in": "path", "required": true, "schema": schema}))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_reference_leads_somewhere() {
        let document = document();
        let text = document.to_string();
        let references: Vec<_> = text.split("\"$ref\":\"#").skip(1).filter_map(|rest| rest.split('"').next()).collect();
        assert!(references.len() > 30);
        for reference in references {
            assert!(document.pointer(reference).is_some(), "{reference}");
        }
    }
}
