//! A service account with some rights in one namespace, and its ways in.

use tempfile::NamedTempFile;

use crate::harness::*;

const RBAC: &str = "rbac.authorization.k8s.io/v1";

pub struct User {
    pub name: String,
    pub token: String,
    pub api: Site,
    /// The REST path of the namespace's sandboxes.
    pub sandboxes: String,
}

impl User {
    /// Has the chart's role for tenants, and nothing else.
    pub async fn tenant(ns: &Namespace) -> Self {
        Self::bound(ns, "tenant", "ClusterRole", "porthole-edit").await
    }

    /// Has Kubernetes' role `edit`, and so may run commands too.
    pub async fn editor(ns: &Namespace) -> Self {
        Self::bound(ns, "editor", "ClusterRole", "edit").await
    }

    /// May use these verbs on both of Porthole's kinds.
    pub async fn allowed(ns: &Namespace, name: &str, verbs: &[&str]) -> Self {
        let rule = json!({"apiGroups": ["porthole.dev"], "resources": ["sandboxes", "portexposures"], "verbs": verbs});
        ns.apply(manifest(RBAC, "Role", name).set("rules", json!([rule]))).await;
        Self::bound(ns, name, "Role", name).await
    }

    async fn bound(ns: &Namespace, name: &str, kind: &str, role: &str) -> Self {
        let binding = manifest(RBAC, "RoleBinding", name)
            .set("roleRef", json!({"apiGroup": "rbac.authorization.k8s.io", "kind": kind, "name": role}))
            .set("subjects", json!([{"kind": "ServiceAccount", "name": name, "namespace": ns.name}]));
        ns.apply(binding).await;
        let account = ns.apply(manifest("v1", "ServiceAccount", name)).await;
        let issued = cluster::request("POST", &format!("{}/token", account.path), &json!({"spec": {}})).await.unwrap();
        Self {
            name: format!("system:serviceaccount:{}:{name}", ns.name),
            token: issued.text("/status/token").into(),
            api: release::site("api").await,
            sandboxes: format!("/v1/namespaces/{}/sandboxes", ns.name),
        }
    }

    /// A call to a path below the namespace's sandboxes, such as `/web/expose`.
    pub fn call(&self, method: &str, path: &str) -> Call {
        let call = self.api.request(method, &format!("{}{path}", self.sandboxes));
        call.header("authorization", &format!("Bearer {}", self.token))
    }

    pub async fn get(&self, path: &str) -> Value {
        self.call("GET", path).await.ok().json()
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.call("POST", path).json(&body).await
    }

    /// Exposes a port of the sandbox `web`.
    pub async fn expose(&self, body: Value) -> Reply {
        self.post("/web/expose", body).await
    }
}

/// A kubeconfig for the suite's cluster with this token and namespace, saved as Notepad would.
pub async fn kubeconfig(token: &str, ns: &Namespace) -> NamedTempFile {
    let mut config = kubectl(&["config", "view", "--raw", "--minify", "-o", "json"]).await.json();
    config["users"][0]["user"] = json!({"token": token});
    config["contexts"][0]["context"]["namespace"] = json!(ns.name);
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("\u{feff}{}", serde_yaml::to_string(&config).unwrap().replace('\n', "\r\n")))
        .unwrap();
    file
}

pub fn path(file: &NamedTempFile) -> &str {
    file.path().to_str().unwrap()
}
