//! Chainable fixtures. They are JSON, so a test can set any field, wrong ones too.

use serde_json::{Value, json};

use super::environment;

const ECHO: &str = include_str!("../../apps/echo.cjs");

#[derive(Clone, Debug)]
pub struct Manifest(pub Value);

/// Any object.
pub fn manifest(api_version: &str, kind: &str, name: &str) -> Manifest {
    Manifest(json!({"apiVersion": api_version, "kind": kind, "metadata": {"name": name}}))
}

/// A sandbox whose container `app` runs `tests/apps/echo.cjs` on 127.0.0.1:3000.
pub fn sandbox(name: &str) -> Manifest {
    manifest("porthole.dev/v1alpha1", "Sandbox", name).pod_spec("containers", echo())
}

/// A plain pod that runs the same.
pub fn pod(name: &str) -> Manifest {
    manifest("v1", "Pod", name)
        .pod_spec("containers", echo())
        .pod_spec("automountServiceAccountToken", false)
        .pod_spec("terminationGracePeriodSeconds", 1)
}

/// An exposure called `<sandbox>-<port>`.
pub fn exposure(sandbox: &str, port: u16) -> Manifest {
    manifest("porthole.dev/v1alpha1", "PortExposure", &format!("{sandbox}-{port}"))
        .spec("sandboxRef/name", sandbox)
        .spec("port", port)
}

fn echo() -> Value {
    json!([{
        "name": "app",
        "image": environment::toolbox_image(),
        "imagePullPolicy": "IfNotPresent",
        "command": ["node", "-e", ECHO],
        // With no request it starves beside the control plane, and can take half a minute to start.
        "resources": {"requests": {"cpu": "20m"}},
    }])
}

impl Manifest {
    /// Sets the field at a path such as `metadata/name`, making its parents. Null removes it.
    pub fn set(mut self, path: &str, value: impl Into<Value>) -> Self {
        set(&mut self.0, path, value.into());
        self
    }

    pub fn spec(self, path: &str, value: impl Into<Value>) -> Self {
        self.set(&format!("spec/{path}"), value)
    }

    /// Sets a field of the pod's spec, wherever this kind keeps that.
    pub fn pod_spec(self, path: &str, value: impl Into<Value>) -> Self {
        let path = format!("{}/{path}", self.pod_spec_path());
        self.set(&path, value)
    }

    /// Sets a field of the first container.
    pub fn container(self, path: &str, value: impl Into<Value>) -> Self {
        self.pod_spec(&format!("containers/0/{path}"), value)
    }

    /// Adds a container after those that it has.
    pub fn with_container(mut self, container: Value) -> Self {
        let path = format!("/{}/containers", self.pod_spec_path());
        self.0.pointer_mut(&path).and_then(Value::as_array_mut).unwrap().push(container);
        self
    }

    pub fn named(self, name: &str) -> Self {
        self.set("metadata/name", name)
    }

    pub fn label(mut self, key: &str, value: &str) -> Self {
        self.0["metadata"]["labels"][key] = value.into();
        self
    }

    pub fn command(self, command: &[&str]) -> Self {
        self.container("command", command)
    }

    /// Runs a command in the image that holds `tests/apps`.
    pub fn app(self, command: &[&str]) -> Self {
        self.container("image", environment::apps_image()).command(command)
    }

    pub fn env(self, name: &str, value: &str) -> Self {
        let path = format!("/{}/containers/0/env", self.pod_spec_path());
        let mut env = self.0.pointer(&path).and_then(Value::as_array).cloned().unwrap_or_default();
        env.push(json!({"name": name, "value": value}));
        self.container("env", env)
    }

    /// Where the echo app listens, such as `"0.0.0.0:3000 [::1]:3001"`.
    pub fn listen(self, addresses: &str) -> Self {
        self.env("LISTEN", addresses)
    }

    /// Born hibernated, so that it costs no pod until it is asked for.
    pub fn asleep(self) -> Self {
        self.spec("start", "OnFirstRequest")
    }

    /// Each of its pods waits to be scheduled until the test calls `open_gate` on it.
    pub fn gated(self) -> Self {
        self.pod_spec("schedulingGates", json!([{"name": "example.com/test"}]))
    }

    /// An image that the node lacks, and asks no registry for.
    pub fn missing_image(self) -> Self {
        self.container("image", "no-such-image").container("imagePullPolicy", "Never")
    }

    /// A small workspace at `/workspace`.
    pub fn workspace(self) -> Self {
        self.spec("workspace/size", "64Mi")
    }

    /// Makes the first container meet the `restricted` Pod Security level, with nothing set for the pod as a whole.
    pub fn restricted(self) -> Self {
        let context = json!({
            "runAsNonRoot": true,
            "runAsUser": 1000,
            "allowPrivilegeEscalation": false,
            "capabilities": {"drop": ["ALL"]},
            "seccompProfile": {"type": "RuntimeDefault"},
        });
        self.container("securityContext", context)
    }

    fn pod_spec_path(&self) -> &'static str {
        if self.0["kind"] == "Pod" { "spec" } else { "spec/podTemplate/spec" }
    }
}

fn set(parent: &mut Value, path: &str, value: Value) {
    let (key, rest) = path.split_once('/').unwrap_or((path, ""));
    if let (Value::Object(fields), "", Value::Null) = (&mut *parent, rest, &value) {
        fields.remove(key);
        return;
    }
    let child = match parent {
        Value::Array(items) => &mut items[key.parse::<usize>().unwrap()],
        other => &mut other[key],
    };
    if rest.is_empty() { *child = value } else { set(child, rest, value) }
}
