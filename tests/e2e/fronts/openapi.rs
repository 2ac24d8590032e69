//! The OpenAPI document, held against the server that serves it.

use std::collections::BTreeSet;

use super::user::User;
use crate::harness::*;

const PREFIX: &str = "/v1/namespaces/{namespace}/sandboxes";

#[tokio::test]
async fn a_generated_python_client_makes_every_call_snapshots_too() {
    let ns = Namespace::create("generated").await;
    let user = User::editor(&ns).await;
    let (_forward, mcp_url) = super::mcp::forward(&release::pods("api").await[0], 8080).await;
    let spec = sandbox("web").workspace().0["spec"].to_string();
    python("generated_client.py", &[mcp_url.trim_end_matches("/mcp"), &user.token, &ns.name, &spec]).await.ok();
}

#[tokio::test]
async fn every_documented_operation_answers_as_documented_snapshots_too() {
    let ns = Namespace::create("openapi").await;
    let user = User::editor(&ns).await;
    let document = user.api.get("/openapi.json").await.ok().json();
    let health_check = json!({"path": "/", "interval": "5s", "timeout": "1s", "failure_threshold": 2});
    let create =
        json!({"name": "web", "image": environment::toolbox_image(), "command": ["sleep", "600"], "env": {"A": "b"}});
    let calls = [
        ("post", "", json!({"name": "web", "spec": sandbox("web").workspace().0["spec"]}), 201),
        ("post", "", create, 409),
        ("post", "/{name}/expose", json!({"port": 3000, "ttl_seconds": 600, "health_check": health_check}), 201),
        ("post", "/{name}/expose", json!({"port": 3000, "description": "again"}), 200),
        ("post", "/{name}/expose", json!({"port": 3000, "access": "token"}), 201),
        ("post", "/{name}/expose/{port}/extend", json!({"seconds": 60}), 200),
        ("post", "/{name}/wake", Value::Null, 200),
        ("post", "/{name}/exec", json!({"command": "echo hello", "env": {"A": "b"}, "timeout_seconds": 60}), 200),
        ("post", "/{name}/exec", json!({"command": ["sleep", "600"], "background": true}), 201),
        ("get", "/{name}/processes", Value::Null, 200),
        ("get", "/{name}/processes/{id}/output", Value::Null, 200),
        ("get", "/{name}/processes/{id}/attach", Value::Null, 400),
        ("delete", "/{name}/processes/{id}", Value::Null, 200),
        ("put", "/{name}/files?path=notes/empty", Value::Null, 200),
        ("get", "/{name}/files?path=notes/empty", Value::Null, 200),
        ("delete", "/{name}/files?path=notes", Value::Null, 200),
        ("post", "/{name}/snapshots", json!({"name": "saved"}), 201),
        ("post", "/{name}/pause", Value::Null, 200),
        ("post", "/{name}/hibernate", Value::Null, 200),
        ("post", "/{name}/stop", json!({"reason": "done"}), 200),
        ("post", "/{name}/start", Value::Null, 200),
        ("get", "", Value::Null, 200),
        ("get", "/{name}", Value::Null, 200),
        ("get", "/{name}/exposures", Value::Null, 200),
        ("get", "/{name}/events", Value::Null, 200),
        ("post", "/{name}/exposures/{id}/revoke", Value::Null, 200),
        ("delete", "/{name}/expose/{port}", Value::Null, 200),
        ("delete", "/{name}/expose", Value::Null, 200),
        ("delete", "/{name}", Value::Null, 200),
    ];

    let mut untried = BTreeSet::new();
    for (path, item) in document["paths"].as_object().unwrap() {
        let methods = item.as_object().unwrap().keys().filter(|key| *key != "parameters");
        untried.extend(methods.map(|method| format!("{method} {path}")));
    }
    let mut process = String::new();
    for (method, template, body, status) in calls {
        let route = format!("{PREFIX}{}", template.split('?').next().unwrap());
        let at = format!("{method} {route}");
        let operation = &document["paths"][&route][method];
        assert!(operation.is_object(), "{at} is not documented");
        untried.remove(&at);

        let path = template.replace("{name}", "web").replace("{port}", "3000");
        let path = path.replace("{id}", if path.contains("/processes") { &process } else { "web-3000" });
        let mut call = user.call(&method.to_uppercase(), &path);
        if body.is_null() {
            assert!(operation["requestBody"]["required"] != true || method == "put", "{at}");
        } else {
            let schema = &operation["requestBody"]["content"]["application/json"]["schema"];
            assert_eq!(fit(&document, schema, &body), Ok(()), "the request of {at}");
            call = call.json(&body);
        }
        let reply = call.stream().await;
        assert!(reply.status == status, "{at}: {:?}", reply.finish().await);
        let response = &operation["responses"][if status < 400 { status.to_string() } else { "default".into() }];
        let content_type = reply.headers["content-type"].to_str().unwrap().to_owned();
        let schema = &response["content"][&content_type]["schema"];
        assert!(schema.is_object(), "{at} has no {status} of {content_type}");
        if content_type == "application/json" {
            let reply = reply.finish().await.json();
            assert_eq!(fit(&document, schema, &reply), Ok(()), "the reply to {at}");
            if template.ends_with("/exec") {
                process = reply.text("/id").into();
            }
        }
    }
    assert_eq!(untried, BTreeSet::new());
}

/// Stricter than JSON Schema in one way: a field that the schema does not name is a misfit.
fn fit(document: &Value, schema: &Value, value: &Value) -> Result<(), String> {
    let schema = flatten(document, schema);
    if let Some(choices) = schema["oneOf"].as_array() {
        return choices.iter().map(|choice| fit(document, choice, value)).reduce(Result::or).unwrap();
    }
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    if schema["type"] != kind && !items(&schema["type"]).any(|allowed| allowed == kind) {
        return Err(format!("{value} is not {}", schema["type"]));
    }
    if let Some(missing) = items(&schema["required"]).find(|name| value.get(name.as_str().unwrap()).is_none()) {
        return Err(format!("{missing} is missing"));
    }
    items(value).try_for_each(|item| fit(document, &schema["items"], item))?;
    value.as_object().into_iter().flatten().try_for_each(|(name, field)| {
        match schema["properties"].get(name).or(schema.get("additionalProperties").filter(|it| it.is_object())) {
            Some(anything) if *anything == json!({}) => Ok(()),
            Some(schema) => fit(document, schema, field).map_err(|misfit| format!("{name}: {misfit}")),
            None => Err(format!("{name} is not documented")),
        }
    })
}

/// Follows `$ref`, and makes one object of an `allOf`.
fn flatten(document: &Value, schema: &Value) -> Value {
    if let Some(reference) = schema["$ref"].as_str() {
        return flatten(document, document.pointer(&reference[1..]).unwrap());
    }
    let Some(parts) = schema["allOf"].as_array() else { return schema.clone() };
    let parts: Vec<_> = parts.iter().map(|part| flatten(document, part)).collect();
    let properties: serde_json::Map<_, _> =
        parts.iter().flat_map(|it| it["properties"].as_object().unwrap().clone()).collect();
    let required: Vec<_> = parts.iter().flat_map(|part| items(&part["required"])).collect();
    json!({"type": "object", "properties": properties, "required": required})
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}
