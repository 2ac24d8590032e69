//! A pod template, kept as its author wrote it.

use std::borrow::Cow;

use k8s_openapi::api::core::v1::PodTemplateSpec;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::schema::{field_rule, rule};

/// A pod template. It is decoded on demand, so that a resource with a bad one can still be read and rejected.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PodTemplate(Value);

impl PodTemplate {
    /// The typed template. The error names the field at fault.
    pub fn decode(&self) -> Result<PodTemplateSpec, serde_json::Error> {
        serde_path_to_error::deserialize(&self.0).map_err(serde::de::Error::custom)
    }
}

impl From<PodTemplateSpec> for PodTemplate {
    fn from(template: PodTemplateSpec) -> Self {
        Self(json!(template))
    }
}

impl JsonSchema for PodTemplate {
    fn schema_name() -> Cow<'static, str> {
        "PodTemplate".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let mut schema = PodTemplateSpec::json_schema(generator).to_value();
        adapt(&mut schema);
        schema["required"] = json!(["spec"]);
        let spec = &mut schema["properties"]["spec"];
        spec["x-kubernetes-validations"] = json!([
            field_rule(
                ".hostNetwork",
                "!has(self.hostNetwork) || !self.hostNetwork",
                "a sandbox cannot use the host's network"
            ),
            field_rule(
                ".restartPolicy",
                "!has(self.restartPolicy) || self.restartPolicy in ['Always', 'OnFailure', 'Never']",
                "must be Always, OnFailure or Never"
            ),
            field_rule(
                ".terminationGracePeriodSeconds",
                "!has(self.terminationGracePeriodSeconds) || self.terminationGracePeriodSeconds <= 300",
                "must be 300 or less, since a wake waits for the last pod to go"
            ),
        ]);
        let containers = &mut spec["properties"]["containers"];
        containers["minItems"] = json!(1);
        containers["x-kubernetes-validations"] =
            json!([rule("self.all(c, c.name != 'porthole-agent')", "the name porthole-agent is reserved")]);
        Schema::try_from(schema).unwrap_or_default()
    }
}

/// Makes the pod's schema fit in a CRD, and accept what a pod accepts.
fn adapt(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else { return };
    // With descriptions the CRD passes 256 KiB, where client-side `kubectl apply` stops.
    let description = keywords.remove("description");
    let mentions_a_port = description.as_ref().and_then(Value::as_str).is_some_and(|text| text.contains(" port "));
    if keywords.contains_key("x-kubernetes-int-or-string") && !mentions_a_port {
        // A quantity. A pod takes `cpu: 0.5`, which int-or-string would refuse.
        *schema = json!({"x-kubernetes-preserve-unknown-fields": true});
        return;
    }
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("properties", Value::Object(properties)) => {
                for property in properties.values_mut() {
                    adapt(property);
                }
            }
            ("items" | "additionalProperties", value) => adapt(value),
            _ => {}
        }
    }
    if let Some(metadata) = schema.pointer_mut("/properties/metadata") {
        let texts = json!({"type": "object", "additionalProperties": {"type": "string"}});
        *metadata = json!({"type": "object", "properties": {"labels": texts, "annotations": texts}});
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bad_template_names_its_field() {
        let template =
            PodTemplate(json!({"spec": {"containers": [{"name": "a", "resources": {"limits": {"cpu": []}}}]}}));
        assert!(template.decode().unwrap_err().to_string().starts_with("spec.containers[0].resources.limits.cpu: "));
    }
}
