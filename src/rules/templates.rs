//! The rules for a template that CEL cannot enforce.

use porthole::resources::{Repo, SandboxTemplateSpec, TemplateWorkspace};
use serde_json::json;

use super::{
    mounts::{self, is_within},
    reason::{Reason, Refusal},
};
use crate::rules::crypto;

/// Returns a short digest that changes whenever the template's spec does, but for its pool.
pub fn digest(spec: &SandboxTemplateSpec) -> String {
    let mut spec = spec.clone();
    spec.pool = None;
    crypto::fingerprint(json!(spec))
}

/// Returns where a repository goes in the workspace: by default, where `git clone` would put it.
pub fn repo_path(repo: &Repo) -> &str {
    repo.path.as_deref().unwrap_or_else(|| {
        let url = repo.url.trim_end_matches('/');
        let url = url.strip_suffix(".git").unwrap_or(url).trim_end_matches('/');
        url.rsplit(['/', ':']).next().unwrap_or_default()
    })
}

/// Returns the workspace that the template asks for, or that its other fields need.
pub fn workspace(spec: &SandboxTemplateSpec) -> Option<TemplateWorkspace> {
    let is_implied = needs_preparing(spec) || !spec.services.is_empty();
    spec.workspace.clone().or_else(|| is_implied.then(Default::default))
}

/// Whether an empty workspace is not enough to start with.
pub fn needs_preparing(spec: &SandboxTemplateSpec) -> bool {
    !(spec.repos.is_empty() && spec.setup.is_empty() && spec.env_files.is_empty())
}

/// Checks the pod template, and that no container names or workspace paths collide.
pub fn check(spec: &SandboxTemplateSpec) -> Result<(), Refusal> {
    let invalid = |message: String| Err(Reason::InvalidTemplate.because(message));
    let pod = match spec.pod_template.decode() {
        Ok(template) => template.spec.unwrap_or_default(),
        Err(error) => return Err(Reason::InvalidPodTemplate.because(format!("podTemplate.{error}"))),
    };
    // A sandbox's copy is read from an object that no CEL rule of ours covers.
    if pod.host_network == Some(true) {
        return invalid("a sandbox cannot use the host's network".into());
    }
    if let Some(policy) = pod.restart_policy.as_ref().filter(|policy| *policy != "Always" && !spec.services.is_empty())
    {
        return invalid(format!("services are restarted when they die: remove the pod's restartPolicy {policy}"));
    }
    if let Some(TemplateWorkspace { mount_path, keep, .. }) = workspace(spec) {
        mounts::check(&pod, &mount_path, &mounts::kept_directories(&keep, &mount_path))?;
    }
    for container in pod.init_containers.iter().flatten().chain(&pod.containers) {
        if spec.services.iter().any(|service| service.name == container.name) {
            return invalid(format!("a service and a container are both named {}: rename one", container.name));
        }
    }
    let paths: Vec<_> = spec.repos.iter().map(repo_path).collect();
    for (index, path) in paths.iter().enumerate() {
        if ["", ".", "..", ".porthole"].contains(path) {
            return invalid(format!("repos[{index}]: its URL gives no name for a directory: set path"));
        }
        // A symbolic link in the outer one could lead the inner one out of the workspace.
        if let Some(other) = paths[..index].iter().find(|other| is_within(path, other) || is_within(other, path)) {
            return invalid(format!("repos[{index}]: {path} overlaps {other}: give each repository its own path"));
        }
    }
    for (index, file) in spec.env_files.iter().enumerate() {
        let files = spec.env_files.iter().map(|other| other.path.as_str()).filter(|other| *other != file.path);
        if let Some(other) = paths.iter().copied().chain(files).find(|other| is_within(other, &file.path)) {
            return invalid(format!("envFiles[{index}]: {} must be a directory, for {other}", file.path));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::template;

    #[test]
    fn a_repository_is_named_as_git_names_it() {
        for url in ["https://h/a/shop.git", "https://h/shop/", "git@h:shop.git", "ssh://h/shop/.git"] {
            assert_eq!(repo_path(&template(json!({"repos": [{"url": url}]})).spec.repos[0]), "shop", "{url}");
        }
    }

    /// Prebuilds carry this digest, so a release that computed another would build them all again.
    #[test]
    fn fields_that_a_template_leaves_out_do_not_change_its_digest() {
        let spec = json!(template(json!({"repos": [{"url": "https://h/a"}], "workspace": {}})).spec);
        assert_eq!(spec["repos"], json!([{"url": "https://h/a"}]));
        assert_eq!(spec["workspace"], json!({"size": "1Gi", "mountPath": "/workspace"}));
        assert_eq!(Vec::from_iter(spec.as_object().unwrap().keys()), ["podTemplate", "prebuild", "repos", "workspace"]);
    }

    #[test]
    fn paths_and_names_cannot_collide() {
        let repo = |path| json!({"url": "https://h/a.git", "path": path});
        let file = |path| json!({"path": path, "secretRef": {"name": "env"}});
        let cases = [
            (json!({"repos": [repo("a"), repo("ab"), repo("c/a")], "envFiles": [file("a/.env")]}), None),
            (json!({"repos": [repo("a/b"), repo("a")]}), Some("repos[1]: a overlaps a/b")),
            (json!({"repos": [{"url": "https://h/a"}, {"url": "https://i/a.git"}]}), Some("repos[1]: a overlaps a")),
            (json!({"repos": [{"url": "https://h/a/.."}]}), Some("repos[0]: its URL gives no name")),
            (json!({"repos": [repo("a")], "envFiles": [file("a")]}), Some("envFiles[0]: a must be a directory")),
            (json!({"envFiles": [file("a/b"), file("a")]}), Some("envFiles[1]: a must be a directory")),
            (json!({"services": [{"name": "app", "command": "x"}]}), Some("a service and a container")),
        ];
        for (spec, expected) in cases {
            let refusal = check(&template(spec.clone()).spec).err().map(|refusal| refusal.message);
            assert_eq!(refusal.is_some(), expected.is_some(), "{spec}: {refusal:?}");
            assert!(refusal.unwrap_or_default().starts_with(expected.unwrap_or_default()), "{spec}");
        }
    }
}
