//! TLS to an app that serves HTTPS itself.
//!
//! Its certificate is not checked. The way to the app is already authenticated, and a dev server's is self-signed.

use std::{
    io,
    pin::Pin,
    sync::{Arc, LazyLock},
    task::{Context, Poll, ready},
    time::Duration,
};

use rustls::{
    ClientConfig, DigitallySignedStruct, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    pki_types::{CertificateDer, ServerName, UnixTime},
};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    time::timeout,
};
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::tls;

/// A server may listen long before it has loaded. One that speaks plain HTTP may wait for ever for the end of a line.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(60);

static FOR_HTTP1: LazyLock<Result<TlsConnector, rustls::Error>> = LazyLock::new(|| connector(b"http/1.1"));
static FOR_HTTP2: LazyLock<Result<TlsConnector, rustls::Error>> = LazyLock::new(|| connector(b"h2"));

/// Shakes hands with the app, as a client on `localhost` would.
pub async fn connect<S: AsyncRead + AsyncWrite + Unpin>(stream: S, http2: bool) -> io::Result<AppTls<S>> {
    let connector = if http2 { &FOR_HTTP2 } else { &FOR_HTTP1 };
    let connector = connector.as_ref().map_err(io::Error::other)?;
    let name = ServerName::try_from("localhost").map_err(io::Error::other)?;
    let stream = timeout(HANDSHAKE_TIMEOUT, connector.connect(name, stream)).await??;
    Ok(AppTls { stream })
}

fn connector(protocol: &[u8]) -> Result<TlsConnector, rustls::Error> {
    let builder = ClientConfig::builder_with_provider(tls::provider().into()).with_safe_default_protocol_versions()?;
    let mut config =
        builder.dangerous().with_custom_certificate_verifier(Arc::new(AnyCertificate)).with_no_client_auth();
    config.alpn_protocols = vec![protocol.into()];
    // Every app is `localhost`, so one sandbox would be offered another's session.
    config.resumption = rustls::client::Resumption::disabled();
    Ok(Arc::new(config).into())
}

#[derive(Debug)]
struct AnyCertificate;

impl ServerCertVerifier for AnyCertificate {
    fn verify_server_cert(
        &self,
        _: &CertificateDer,
        _: &[CertificateDer],
        _: &ServerName,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn verify_tls13_signature(
        &self,
        _: &[u8],
        _: &CertificateDer,
        _: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        Ok(HandshakeSignatureValid::assertion())
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        tls::provider().signature_verification_algorithms.supported_schemes()
    }
}

/// A TLS connection that may end without a `close_notify`, as Python's do. A reset is still an error.
pub struct AppTls<S> {
    stream: TlsStream<S>,
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncRead for AppTls<S> {
    fn poll_read(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(match ready!(Pin::new(&mut self.stream).poll_read(cx, buffer)) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(()),
            read => read,
        })
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for AppTls<S> {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
