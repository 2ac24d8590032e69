//! `expose`: plans against what exists, writes, and waits for the controller. What that rejects is rolled back.
//!
//! `request` validates the call, and `plan` decides whether to create, reuse or replace. `replace` edits an exposure
//! in place, `kept` says which of the old settings stay, and `routing` waits for the URL.

mod kept;
mod plan;
mod replace;
mod request;
mod routing;

use k8s_openapi::api::core::v1::Secret;
use kube::{ResourceExt, api::PostParams};
use plan::Step;
use porthole::resources::{Access, PortExposure, PortExposureSpec};
use request::ValidRequest;
pub use request::{ExposeRequest, HealthCheckRequest};
use schemars::JsonSchema;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Error, ExposureView, Ops, Origin, Result, guest, view, write};
use crate::rules::{
    clock,
    names::{CREATED_BY_ANNOTATION, ORIGIN_LABEL},
    reason::Reason,
};

/// An exposure whose URL routes.
#[derive(Debug, Serialize, JsonSchema, ToSchema)]
pub struct Exposed {
    #[serde(flatten)]
    pub exposure: ExposureView,
    /// For token access: the secret in the link, which also works as the header `X-Porthole-Token`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub token: Option<String>,
    /// Says how the result differs from what was asked for, if it does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub notice: Option<String>,
    #[serde(skip)]
    pub is_new: bool,
}

impl Exposed {
    pub(super) fn new(exposure: &PortExposure, notice: Option<String>) -> Self {
        Self { exposure: ExposureView::new(exposure, clock::now()), token: None, notice, is_new: false }
    }
}

/// The contents of a Token exposure's Secret.
pub(super) struct TokenLink {
    pub url: String,
    pub token: String,
}

impl Ops {
    /// Gives a port a URL, and returns once that routes. Asking again with the same settings returns the same exposure.
    pub async fn expose(&self, sandbox: &str, request: ExposeRequest) -> Result<Exposed> {
        let verbs: &[_] = match (request.replace, request.access) {
            (Some(true), Some(Access::Token)) => &["list", "create", "delete"],
            (Some(true), _) => &["list", "create", "patch"],
            _ => &["list", "create"],
        };
        self.check_permission::<PortExposure>(verbs, None).await?;
        let ops = self.clone();
        let sandbox = sandbox.to_owned();
        write::run_detached(async move {
            write::retry_on_conflict(|| ops.try_expose(&sandbox, &request))
                .await
                .map_err(|error| request.attribute_to_field(error))
        })
        .await
    }

    /// Makes one attempt, and returns `None` if it conflicted with another caller's.
    async fn try_expose(&self, sandbox: &str, request: &ExposeRequest) -> Result<Option<Exposed>> {
        let (sandbox, exposures) = self.fetch_sandbox_and_exposures(sandbox).await?;
        super::pool::check_is_not_pooled(&sandbox)?;
        let now = clock::now();
        let is_guest = self.caller.origin == Origin::Guest;
        let predecessor = kept::predecessor(request, &exposures, now);
        let predecessor = predecessor.filter(|old| !is_guest || guest::may_follow(old, now));
        let access = request.access.or(predecessor.map(|old| old.spec.access));
        let access = if is_guest { guest::granted_access(&sandbox, access)? } else { access.unwrap_or(Access::Public) };
        let wanted = request.validate(&sandbox, access, &self.settings)?;
        let step = plan::plan(&wanted, predecessor, &sandbox, &exposures, &self.settings, now);
        if is_guest && !matches!(step, Ok(Step::Reuse(_))) {
            guest::check_port_is_free(&sandbox, &exposures, request.port, now)?;
            self.prune_expired(&exposures, now).await?;
        }
        let exposed = match step? {
            Step::Reuse(holder) => self.reuse(holder, &wanted).await?,
            Step::Replace(holder, spec) => {
                let replaced = self.replace(holder, *spec).await?;
                replaced.map(|new| Exposed::new(&new, wanted.notice))
            }
            Step::Create => {
                let successor = predecessor.map(|old| kept::successor(old, &wanted, &self.settings, now));
                let spec = successor.as_ref().unwrap_or(&wanted.spec);
                let Some(created) = self.create_exposure(spec, &exposures).await? else { return Ok(None) };
                let exposed = self.finish_or_roll_back(created, wanted.notice).await?;
                if exposed.is_some() && wanted.replace && request.access == Some(Access::Token) {
                    let is_replaced =
                        |old: &PortExposure| old.spec.port == request.port && old.spec.access != Access::Token;
                    self.remove(&sandbox.name_any(), is_replaced).await?;
                }
                exposed
            }
        };
        let Some(exposed) = exposed else { return Ok(None) };
        let kept = predecessor.and_then(|old| kept::notice(request, old, &exposed.exposure));
        let notice = match (exposed.notice, kept) {
            (Some(first), Some(second)) => Some(format!("{first}; {second}")),
            (first, second) => first.or(second),
        };
        Ok(Some(Exposed { exposure: self.redacted(exposed.exposure), notice, ..exposed }))
    }

    /// Answers with the port's existing exposure, or with `None` if that has been deleted or rejected meanwhile.
    async fn reuse(&self, holder: &PortExposure, wanted: &ValidRequest) -> Result<Option<Exposed>> {
        let holder = self.wait_for_routing(holder.clone()).await?;
        let Some(holder) = holder.filter(|holder| !plan::is_rejected(holder)) else { return Ok(None) };
        let notice = if wanted.replace { None } else { plan::unapplied(&holder, &wanted.spec) };
        Ok(Some(Exposed::new(&holder, notice)))
    }

    /// Creates the exposure under the first free name. Returns `None` if another caller has just exposed the same port.
    async fn create_exposure(&self, spec: &PortExposureSpec, known: &[PortExposure]) -> Result<Option<PortExposure>> {
        let mut taken: Vec<_> = known.iter().map(ResourceExt::name_any).collect();
        loop {
            let name = plan::name(spec, |name| taken.iter().any(|taken| taken == name));
            let mut exposure = PortExposure::new(&name, spec.clone());
            exposure.labels_mut().insert(ORIGIN_LABEL.into(), self.caller.origin.as_str().into());
            exposure.annotations_mut().insert(CREATED_BY_ANNOTATION.into(), self.caller.name.clone());
            self.mark_if_guest(&mut exposure);
            match self.as_caller().create(&PostParams::default(), &exposure).await {
                Err(kube::Error::Api(status)) if status.is_already_exists() => {}
                created => return Ok(Some(created?)),
            }
            let is_rival = |other: &PortExposure| {
                other.spec.sandbox_ref == spec.sandbox_ref
                    && other.spec.port == spec.port
                    && !view::has_ended(other, clock::now())
            };
            if self.api().get_opt(&name).await?.as_ref().is_none_or(is_rival) {
                return Ok(None);
            }
            taken.push(name);
        }
    }

    /// Waits for a new exposure's URL, and deletes the exposure if it gets none.
    async fn finish_or_roll_back(&self, created: PortExposure, notice: Option<String>) -> Result<Option<Exposed>> {
        let outcome = self.finish(created.clone(), notice).await;
        if !matches!(outcome, Ok(Some(_))) {
            self.roll_back(&created).await;
        }
        outcome
    }

    async fn finish(&self, created: PortExposure, notice: Option<String>) -> Result<Option<Exposed>> {
        let Some(reconciled) = self.wait_for_routing(created).await? else { return Ok(None) };
        if let Some(status) = &reconciled.status
            && plan::is_rejected(&reconciled)
        {
            let error = Error::from_rejection(&status.conditions);
            // A caller who chose another name came first. Theirs may be just what this one wants.
            return if error.reason == Reason::PortAlreadyExposed { Ok(None) } else { Err(error) };
        }
        let mut exposed = Exposed { is_new: true, ..Exposed::new(&reconciled, notice) };
        if reconciled.spec.access == Access::Token {
            let link = self.read_link(&reconciled).await?;
            exposed.exposure.url = Some(link.url);
            exposed.token = Some(link.token);
        }
        Ok(Some(exposed))
    }

    /// Reads a Token exposure's link from its Secret.
    pub(super) async fn read_link(&self, exposure: &PortExposure) -> Result<TokenLink> {
        let name = exposure.status.as_ref().and_then(|status| status.token_secret_name.as_deref());
        let missing = || Error::from(Reason::AlreadyEnded.because(format!("{} has no token", exposure.name_any())));
        let secret = self.api::<Secret>().get(name.ok_or_else(missing)?).await?;
        // This client may read more than the caller may, so it hands over nothing but this exposure's own Secret.
        let is_its_own =
            secret.owner_references().iter().any(|owner| Some(&owner.uid) == exposure.metadata.uid.as_ref());
        let data = secret.data.filter(|_| is_its_own).unwrap_or_default();
        let text = |key| data.get(key).and_then(|bytes| String::from_utf8(bytes.0.clone()).ok());
        Ok(TokenLink { url: text("url").ok_or_else(missing)?, token: text("token").ok_or_else(missing)? })
    }
}
