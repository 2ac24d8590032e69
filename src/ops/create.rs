//! Creates a sandbox.

use std::collections::BTreeMap;

use kube::{Resource, ResourceExt};
use porthole::resources::{Duration, Sandbox, SandboxPhase, SelfExpose};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use super::{
    Error, Ops, Result, SandboxView, input, lifecycle,
    pool::{Labels, Taking},
    wait::{self, Outcome},
    write,
};
use crate::rules::{
    names::{self, CREATED_BY_ANNOTATION, POOL_MISS_ANNOTATION},
    reason::Reason,
};

/// A sandbox to create, from an image, a template or a whole spec.
#[derive(Debug, Default, Deserialize, JsonSchema, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CreateRequest {
    /// Lower-case letters, digits and dashes. Without one, the sandbox comes from its template's pool if it can, which
    /// takes milliseconds, and the reply has its name.
    #[schema(example = "web")]
    pub name: Option<String>,
    /// The container image to run.
    #[schema(example = "node:22")]
    pub image: Option<String>,
    /// A SandboxTemplate in the same namespace, in place of image.
    pub template: Option<String>,
    /// The program and its arguments, which must keep running. The default is the image's own, run with its input and
    /// a terminal open, so that a shell or an interpreter stays up.
    pub command: Option<Vec<String>>,
    /// Environment variables. With a template, they reach the commands that you run, and not its services.
    pub env: Option<BTreeMap<String, String>>,
    /// The size, such as "1Gi", of a volume at /workspace. Only it and the directories in keep survive hibernation.
    pub workspace: Option<String>,
    /// Directories of the image that survive hibernation too, such as /root or /usr/local for installed packages.
    pub keep: Option<Vec<String>>,
    /// A snapshot whose files the workspace starts with.
    pub from_snapshot: Option<String>,
    /// Whether commands can be run and files moved in it. The default is true.
    pub runner: Option<bool>,
    /// Hibernate after this long without activity; 0 means never. The default is the cluster's.
    pub idle_timeout_seconds: Option<u64>,
    /// Pause after this long without activity, keeping its memory. The default is never.
    pub pause_after_seconds: Option<u64>,
    /// Expire this long after creation. The default is never.
    pub ttl_seconds: Option<u64>,
    /// The most open access that code in the sandbox may grant: public (the default), token, private or disabled.
    #[schemars(with = "Option<String>", extend("enum" = ["public", "token", "private", "disabled"]))]
    #[schema(value_type = Option<String>)]
    pub self_expose: Option<SelfExpose>,
    /// The email address of the person who may open its private exposures.
    pub owner: Option<String>,
    /// Any other fields of a Sandbox's spec, as a manifest writes them, such as podTemplate in place of image.
    #[schema(value_type = Option<HashMap<String, Value>>)]
    pub spec: Option<Map<String, Value>>,
}

impl CreateRequest {
    /// Merges the shorthand fields into the request's spec, and refuses a field that is given both ways.
    fn into_spec(mut self) -> Result<Map<String, Value>> {
        if let Some(name) = &self.name {
            input::check_name("Sandbox", name).map_err(|error| error.at("name"))?;
        }
        let command_env = self.env.take_if(|_| self.template.is_some());
        let invalid = |field, problem: &str| Err(Error::in_field(Reason::InvalidRequest, field, problem));
        let template = match (&self.image, self.command, self.env) {
            (Some(_), ..) if self.template.is_some() => return invalid("template", "cannot be given with image"),
            (Some(image), ..) if image.is_empty() || image.contains(char::is_whitespace) => {
                return invalid("image", "must be an image's name, such as node:22");
            }
            (Some(image), command, env) => {
                let env: Vec<_> =
                    env.iter().flatten().map(|(name, value)| json!({"name": name, "value": value})).collect();
                // For :latest, Kubernetes would otherwise ask the registry at every wake.
                let mut container =
                    json!({"name": "app", "image": image, "imagePullPolicy": "IfNotPresent", "env": env});
                match command.filter(|command| !command.is_empty()) {
                    Some(command) => container["command"] = command.into(),
                    None => {
                        container["stdin"] = true.into();
                        container["tty"] = true.into();
                    }
                }
                json!({"spec": {"containers": [container]}})
            }
            (None, None, None) if self.spec.is_some() || self.template.is_some() => Value::Null,
            (None, None, None) => return invalid("image", "is required, unless there is a template or a whole spec"),
            (None, ..) => return invalid("image", "is required with command, and with env unless there is a template"),
        };
        let mut workspace = Map::new();
        if let Some(size) = self.workspace {
            workspace.insert("size".into(), size.into());
        }
        if let Some(directories) = self.keep.filter(|directories| !directories.is_empty()) {
            workspace.insert("keep".into(), directories.into());
        }
        if let Some(snapshot) = self.from_snapshot {
            workspace.insert("fromSnapshot".into(), snapshot.into());
        }
        let workspace = if workspace.is_empty() { Value::Null } else { workspace.into() };
        // Each row has the request's field, the spec's field and the value.
        let shorthands = [
            ("image", "podTemplate", template),
            ("template", "templateRef", json!(self.template.map(|name| json!({"name": name})))),
            ("workspace", "workspace", workspace),
            ("runner", "runner", json!(self.runner)),
            ("env", "commandEnv", json!(command_env)),
            ("pause_after_seconds", "pauseAfter", json!(self.pause_after_seconds.map(Duration::from_secs))),
            ("idle_timeout_seconds", "idleTimeout", json!(self.idle_timeout_seconds.map(Duration::from_secs))),
            ("ttl_seconds", "ttl", json!(self.ttl_seconds.map(Duration::from_secs))),
            ("self_expose", "selfExpose", json!(self.self_expose)),
            ("owner", "owner", json!(self.owner)),
        ];
        if self.runner == Some(false) && (command_env.is_some() || self.pause_after_seconds > Some(0)) {
            return invalid("runner", "cannot be false: pausing and a template's env both need it");
        }
        let mut spec = self.spec.unwrap_or_default();
        for (field, key, value) in shorthands.into_iter().filter(|(.., value)| !value.is_null()) {
            if spec.insert(key.into(), value).is_some() {
                return invalid(field, &format!("spec.{key} is given as well: keep one of them"));
            }
        }
        Ok(spec)
    }
}

impl Ops {
    /// Creates a sandbox, and returns once the controller has accepted it. Its pod may still be starting.
    pub async fn create(&self, request: CreateRequest) -> Result<SandboxView> {
        self.check_permission::<Sandbox>(&["create"], None).await?;
        let name = request.name.clone();
        let mut spec = request.into_spec()?;
        // An older release would refuse the field.
        if self.settings.runner.is_some() {
            spec.entry("runner").or_insert(true.into());
        }
        let ops = self.clone();
        write::run_detached(async move {
            let labels = Labels::new();
            let taking = if name.is_none() { ops.take_from_pool(&spec, &labels).await } else { Taking::NoPool };
            let created = match taking {
                Taking::Taken(sandbox) => *sandbox,
                taking => ops.post_new(name, spec, labels, &taking).await?,
            };
            let accepted = ops.wait_for_acceptance(created.clone()).await;
            if accepted.is_err() {
                ops.roll_back(&created).await;
            }
            accepted.map(|sandbox| (&sandbox).into())
        })
        .await
    }

    /// Makes the sandbox that a pool did not give.
    pub(super) async fn post_new(
        &self,
        name: Option<String>,
        spec: Map<String, Value>,
        labels: Labels,
        taking: &Taking,
    ) -> Result<Sandbox> {
        let mut annotations = json!({CREATED_BY_ANNOTATION: self.caller.name});
        if matches!(taking, Taking::Missed) {
            annotations[POOL_MISS_ANNOTATION] = "true".into();
        }
        let template = spec.get("templateRef").and_then(|reference| reference["name"].as_str());
        let name = name.unwrap_or_else(|| names::generated(template.unwrap_or("sandbox")));
        let manifest = json!({
            "apiVersion": Sandbox::api_version(&()),
            "kind": Sandbox::kind(&()),
            "metadata": {"name": name, "labels": labels, "annotations": annotations},
            "spec": spec,
        });
        self.post_sandbox(&manifest).await
    }

    /// Sends the manifest as the caller wrote it, so that the API server refuses an unknown field by name.
    async fn post_sandbox(&self, manifest: &Value) -> Result<Sandbox> {
        let url = format!("{}?fieldValidation=Strict", self.api::<Sandbox>().resource_url());
        let post = http::Request::post(url).header(http::header::CONTENT_TYPE, "application/json");
        let request = post.body(manifest.to_string().into_bytes()).map_err(kube::Error::HttpError)?;
        self.caller.client.request(request).await.map_err(|error| match error {
            kube::Error::Api(status) if status.is_already_exists() => {
                let problem =
                    format!("{} already exists: pick another name, or delete it", manifest["metadata"]["name"]);
                Error::from(Reason::SandboxAlreadyExists.because(format!("sandbox {problem}"))).at("name")
            }
            other => other.into(),
        })
    }

    /// Waits until the controller has seen the spec as it is now, and fails if it rejected that.
    pub(super) async fn wait_for_acceptance(&self, created: Sandbox) -> Result<Sandbox> {
        let name = created.name_any();
        match wait::until(self.api(), created, wait::CONTROLLER_TIMEOUT, |sandbox| lifecycle::phase(sandbox).is_some())
            .await?
        {
            Outcome::Reached(Sandbox { status: Some(status), .. }) if status.phase == Some(SandboxPhase::Rejected) => {
                Err(Error::from_rejection(&status.conditions))
            }
            Outcome::Reached(sandbox) => Ok(sandbox),
            Outcome::TimedOut(_) => Err(wait::controller_timed_out()),
            Outcome::Deleted => Err(self.sandbox_not_found(&name)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spec(request: Value) -> Result<Value, Option<String>> {
        serde_json::from_value::<CreateRequest>(request)
            .unwrap()
            .into_spec()
            .map(Value::from)
            .map_err(|error| error.field)
    }

    #[test]
    fn shorthands_and_a_spec_add_up() {
        let request = json!({"name": "a", "image": "node:22", "ttl_seconds": 60, "spec": {"start": "OnFirstRequest"}});
        let spec = spec(request).unwrap();
        assert_eq!((&spec["ttl"], &spec["start"]), (&json!("1m"), &json!("OnFirstRequest")));
        assert_eq!(spec["podTemplate"]["spec"]["containers"][0]["image"], "node:22");
    }

    #[test]
    fn nothing_that_was_given_is_dropped() {
        let cases = [
            (json!({"name": "a"}), "image"),
            (json!({"name": "a", "command": ["sh"], "spec": {"podTemplate": {}}}), "image"),
            (json!({"name": "a", "image": "x", "owner": "a@b", "spec": {"owner": "c@d"}}), "owner"),
            (json!({"name": "a", "image": "x", "template": "t"}), "template"),
            (json!({"name": "a", "template": "t", "command": ["sh"]}), "image"),
            (json!({"template": "t", "env": {"A": "1"}, "runner": false}), "runner"),
            (json!({"name": "A", "image": "x"}), "name"),
        ];
        for (request, field) in cases {
            assert_eq!(spec(request), Err(Some(field.into())));
        }
    }
}
