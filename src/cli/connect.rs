//! Finds the cluster, the release's settings and the user's name.

use std::{io::IsTerminal, time::Duration};

use anyhow::Context;
use k8s_openapi::api::{authentication::v1::SelfSubjectReview, core::v1::ConfigMap, rbac::v1::ClusterRoleBinding};
use kube::{Api, Client, Config, api::PostParams};

use super::{Globals, kubeconfig};
use crate::{
    ops::{self, Caller, Ops, Origin, input},
    rules::{reason::Reason, settings::Settings},
};

/// This ClusterRoleBinding's subject is in the release's namespace. Unlike a namespaced object, no tenant can forge it.
const RELEASE_BINDING: &str = "porthole-api";
const SETTINGS_CONFIG_MAP: &str = "porthole-settings";
const API_TIMEOUT: Duration = Duration::from_secs(20);

impl Globals {
    /// Makes a client from the kubeconfig. If none was chosen or found, it uses the pod's service account.
    pub(super) fn client(&self, origin: Origin) -> anyhow::Result<Client> {
        // MCP's standard input is its client's, even at a terminal.
        let can_prompt = origin != Origin::Mcp && std::io::stdin().is_terminal();
        let config = kubeconfig::read(self.kubeconfig.as_deref())
            .and_then(|file| kubeconfig::resolve(file, self.context.as_deref(), can_prompt));
        let is_chosen = self.kubeconfig.is_some() || self.context.is_some() || std::env::var_os("KUBECONFIG").is_some();
        let config = match config {
            Err(error) if !is_chosen => Config::incluster().map_err(|_| error),
            loaded => loaded,
        };
        // Its message has its causes in it already.
        let config =
            config.map_err(|error| anyhow::anyhow!("{error}: check --kubeconfig, --context and $KUBECONFIG"))?;
        Client::try_from(config).context("cannot use the kubeconfig's credentials")
    }

    /// Connects, and returns the user's handle on the chosen namespace.
    pub(super) async fn ops(&self, origin: Origin) -> anyhow::Result<Ops> {
        let client = self.client(origin)?;
        let (name, settings) = tokio::join!(user_name(&client), self.settings(&client));
        let name = name?;
        let settings = settings?;
        let namespace = self.namespace.clone().filter(|name| !name.is_empty());
        Ok(Ops {
            namespace: namespace.unwrap_or_else(|| client.default_namespace().into()),
            caller: Caller { name, origin, client: client.clone(), authorizer: None },
            settings: settings.into(),
            keys: None,
            cluster: client,
        })
    }

    /// Finds the release and reads its settings.
    pub(super) async fn settings(&self, client: &Client) -> ops::Result<Settings> {
        let not_installed = |detail: &str| {
            Reason::Unavailable.because(format!("{detail}: check that its Helm chart is installed on this cluster"))
        };
        let namespace = match &self.porthole_namespace {
            Some(namespace) => Some(namespace.clone()),
            None => release_namespace(client).await?,
        };
        let namespace = namespace.ok_or_else(|| not_installed("cannot find Porthole"))?;
        input::check_name("namespace", &namespace)?;
        let map =
            with_timeout(Api::<ConfigMap>::namespaced(client.clone(), &namespace).get_opt(SETTINGS_CONFIG_MAP)).await?;
        let text = map.and_then(|map| map.data?.remove("settings.json"));
        let text = text.ok_or_else(|| not_installed(&format!("Porthole has no settings in namespace {namespace}")))?;
        Settings::parse(&text).map_err(|error| {
            let message = format!(
                "cannot read {namespace}/{SETTINGS_CONFIG_MAP} ({error}): use the release's version of this CLI"
            );
            Reason::Unavailable.because(message).into()
        })
    }
}

/// Looks up the namespace that Porthole is installed in.
async fn release_namespace(client: &Client) -> ops::Result<Option<String>> {
    let bindings = Api::<ClusterRoleBinding>::all(client.clone());
    match with_timeout(bindings.get_opt(RELEASE_BINDING)).await {
        // The chart is what allows everyone this read.
        Err(error) if error.reason == Reason::Forbidden => Ok(None),
        found => Ok(found?.and_then(|binding| binding.subjects?.pop()?.namespace)),
    }
}

/// Asks Kubernetes who the user is, which also checks that the cluster answers.
pub async fn user_name(client: &Client) -> ops::Result<String> {
    let reviews = Api::<SelfSubjectReview>::all(client.clone());
    let review = with_timeout(reviews.create(&PostParams::default(), &Default::default())).await.map_err(|error| {
        let advice = match error.reason {
            Reason::Unavailable => "check that the cluster is up, and that --context names the right one",
            _ => "sign in to the cluster again, as for kubectl",
        };
        error.reason.because(format!("{error}: {advice}"))
    })?;
    Ok(review.status.and_then(|status| status.user_info?.username).unwrap_or_default())
}

/// The client itself would wait for ever on a server that accepts and says nothing.
async fn with_timeout<T>(call: impl Future<Output = kube::Result<T>>) -> ops::Result<T> {
    let late = |_| Reason::Unavailable.because(format!("the Kubernetes API did not answer in {API_TIMEOUT:?}"));
    Ok(tokio::time::timeout(API_TIMEOUT, call).await.map_err(late)??)
}
