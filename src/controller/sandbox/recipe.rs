//! What a sandbox is made from: its own spec, or its copy of a template with its own workspace laid over that.

use porthole::resources::{Sandbox, SandboxTemplateSpec, TemplateCopy, Workspace, WorkspaceSource, WorkspaceStatus};

use crate::rules::{mounts, quantity, reason::Refusal, templates};

#[derive(Clone, Debug)]
pub struct Recipe {
    /// For a sandbox with no template, this holds only its pod template.
    pub template: SandboxTemplateSpec,
    pub workspace: Option<Workspace>,
    pub copy: Option<TemplateCopy>,
}

impl Recipe {
    /// For a sandbox with no template.
    pub fn plain(sandbox: &Sandbox) -> Self {
        let mut template = SandboxTemplateSpec::default();
        template.pod_template = sandbox.spec.pod_template.clone().unwrap_or_default();
        Self { template, workspace: sandbox.spec.workspace.clone(), copy: None }
    }

    pub fn from_template(sandbox: &Sandbox, template: SandboxTemplateSpec, copy: TemplateCopy) -> Self {
        let mut recipe = Self { template, workspace: sandbox.spec.workspace.clone(), copy: Some(copy) };
        if let Some(base) = templates::workspace(&recipe.template) {
            let own = recipe.workspace.as_ref().map_or(&base.size, |own| &own.size);
            let size = quantity::larger(&base.size, own).clone();
            let workspace = recipe.workspace.get_or_insert_default();
            workspace.size = size;
            workspace.mount_path = base.mount_path;
            if !base.keep.is_empty() {
                workspace.keep.get_or_insert_default().extend(base.keep);
            }
            workspace.storage_class_name = workspace.storage_class_name.take().or(base.storage_class_name);
        }
        recipe
    }

    /// The directories that the workspace keeps. A fork with no list keeps those of its snapshot.
    pub fn kept_directories(&self, state: Option<&WorkspaceStatus>) -> Vec<String> {
        let Some(workspace) = &self.workspace else { return Vec::new() };
        let inherited = state.filter(|state| state.source == WorkspaceSource::Snapshot).map(|fork| &fork.kept);
        mounts::kept_directories(workspace.keep.as_ref().or(inherited).into_iter().flatten(), &workspace.mount_path)
    }

    /// Checks that the pod template leaves room for the workspace.
    pub fn check_mounts(&self) -> Result<(), Refusal> {
        let Some(workspace) = &self.workspace else { return Ok(()) };
        let pod = self.template.pod_template.decode().ok().and_then(|template| template.spec).unwrap_or_default();
        mounts::check(&pod, &workspace.mount_path, &self.kept_directories(None))
    }

    /// Whether the template has prebuilds on the workspace's storage. Only the storage that took one can restore it.
    pub fn can_use_prebuild(&self) -> bool {
        let built_on = self.template.workspace.as_ref().and_then(|workspace| workspace.storage_class_name.as_ref());
        let wanted_on = self.workspace.as_ref().and_then(|workspace| workspace.storage_class_name.as_ref());
        self.template.prebuild && wanted_on == built_on
    }
}

#[cfg(test)]
impl Recipe {
    /// For the sandbox `web` with these fields, made from a template with those.
    pub fn example(sandbox: serde_json::Value, template: serde_json::Value) -> Self {
        use crate::fixtures;
        Self::from_template(&fixtures::sandbox(sandbox), fixtures::template(template).spec, TemplateCopy::default())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_sandbox_adds_to_its_templates_workspace_and_takes_nothing_away() {
        let template = json!({"workspace": {"size": "5Gi", "mountPath": "/src", "storageClassName": "fast"}});
        let workspace = |own| json!(Recipe::example(json!({"workspace": own}), template.clone()).workspace);
        let forked = json!({"size": "5Gi", "mountPath": "/src", "storageClassName": "fast", "fromSnapshot": "s"});
        assert_eq!(workspace(json!({"fromSnapshot": "s"})), forked);
        assert_eq!(workspace(json!({"size": "6Gi"}))["size"], "6Gi");
    }

    #[test]
    fn only_a_bare_pod_template_has_no_workspace() {
        assert_eq!(Recipe::example(json!({}), json!({})).workspace, None);
        assert_eq!(Recipe::example(json!({}), json!({"setup": ["make"]})).workspace, Some(Workspace::default()));
    }

    #[test]
    fn another_storage_class_rules_out_the_prebuild() {
        let template = json!({"setup": ["make"], "prebuild": true});
        assert!(Recipe::example(json!({"workspace": {"size": "9Gi"}}), template.clone()).can_use_prebuild());
        assert!(!Recipe::example(json!({"workspace": {"storageClassName": "slow"}}), template).can_use_prebuild());
    }
}
