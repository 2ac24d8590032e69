//! Whom Porthole trusts when it calls out over HTTPS.

use anyhow::{Context, ensure};
use hyper_rustls::ConfigBuilderExt;
use rustls::{
    ClientConfig, RootCertStore,
    crypto::CryptoProvider,
    pki_types::{CertificateDer, pem::PemObject},
};

/// Trusts the authorities in this PEM and no others; with none, the public ones.
pub fn trusting(authorities: Option<&str>) -> anyhow::Result<ClientConfig> {
    let builder = ClientConfig::builder_with_provider(provider().into()).with_safe_default_protocol_versions()?;
    let config = match authorities {
        Some(pem) => builder.with_root_certificates(roots(pem)?),
        None => builder.with_native_roots().context("cannot load the public authorities")?,
    };
    Ok(config.with_no_client_auth())
}

#[expect(deprecated, reason = "ring has no post-quantum key exchange, but it is the provider that kube uses")]
pub(super) fn provider() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

fn roots(pem: &str) -> anyhow::Result<RootCertStore> {
    let mut roots = RootCertStore::empty();
    for certificate in CertificateDer::pem_slice_iter(pem.as_bytes()) {
        roots.add(certificate.context("ca.crt is not PEM")?).context("ca.crt holds a bad certificate")?;
    }
    ensure!(!roots.is_empty(), "ca.crt holds no PEM certificate");
    Ok(roots)
}
