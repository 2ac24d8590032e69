//! What a caller asks `expose` for, and the spec that it comes to.

use porthole::resources::{
    Access, Duration, HealthCheck, HostHeader, PortExposureSpec, Protocol, Sandbox, SourceAddress,
};
use schemars::JsonSchema;
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    ops::{Error, Result, input},
    rules::{limits, reason::Reason, settings::Settings},
};

/// A port to expose.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ExposeRequest {
    /// The port that the server listens on inside the sandbox. Listening on localhost is enough.
    #[serde(alias = "guest_port", deserialize_with = "input::nonzero_port")]
    #[schemars(range(min = 1))]
    #[schema(minimum = 1, maximum = 65535, example = 3000)]
    pub port: u16,
    /// A raw TCP port that leads to it; 0 chooses one. Leave it out for an HTTPS URL.
    pub public_port: Option<u16>,
    /// http (the default; WebSocket included), ws (the same, with a wss:// URL), h2c (gRPC) or tcp (databases).
    #[schemars(with = "Option<String>", extend("enum" = ["http", "ws", "h2c", "tcp"]))]
    #[schema(value_type = Option<String>)]
    pub protocol: Option<Protocol>,
    /// True if the server speaks HTTPS itself. Any certificate will do.
    pub app_tls: Option<bool>,
    /// localhost (the default): the server sees a request to localhost, as dev servers expect. public: it sees the
    /// URL's host, which it needs for absolute links and sign-in callbacks, and must be set up to accept.
    #[schemars(with = "Option<String>", extend("enum" = ["localhost", "public"]))]
    #[schema(value_type = Option<String>)]
    pub host_header: Option<HostHeader>,
    /// public (anyone with the URL), private (the sandbox's owner and collaborators, after signing in) or token
    /// (anyone with a secret link that expires). The default is public; inside a sandbox, the most open allowed.
    #[schemars(with = "Option<String>", extend("enum" = ["public", "private", "token"]))]
    #[schema(value_type = Option<String>)]
    pub access: Option<Access>,
    /// pod (the default) or loopback. With loopback the server takes every visitor for local, and so may ask for no
    /// password.
    #[schemars(with = "Option<String>", extend("enum" = ["pod", "loopback"]))]
    #[schema(value_type = Option<String>)]
    pub source_address: Option<SourceAddress>,
    /// Expire after this many seconds; 0 means never. The default is never, and an hour for token access.
    pub ttl_seconds: Option<u64>,
    /// What runs on the port, in at most 200 characters.
    pub description: Option<String>,
    pub health_check: Option<HealthCheckRequest>,
    /// Change the port's exposure if it has other settings, in place of failing with PORT_ALREADY_EXPOSED. Its
    /// access, expiry, host header and source address stay as they are unless they are given.
    pub replace: Option<bool>,
}

/// How the app's health is checked. Health is reported, and never blocks traffic.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct HealthCheckRequest {
    /// A path that must answer a GET with 2xx or 3xx. With none, the check is a TCP connect.
    pub path: Option<String>,
    /// The time between checks, such as "10s", which is the default.
    #[schemars(with = "Option<String>")]
    #[schema(value_type = Option<String>)]
    pub interval: Option<Duration>,
    /// How long one check may take, such as "5s", which is the default.
    #[schemars(with = "Option<String>")]
    #[schema(value_type = Option<String>)]
    pub timeout: Option<Duration>,
    /// How many failures in a row make it unhealthy. The default is 3.
    #[serde(alias = "failureThreshold")]
    pub failure_threshold: Option<u16>,
}

/// A request that has passed the checks that need no other exposure.
pub struct ValidRequest {
    pub spec: PortExposureSpec,
    pub replace: bool,
    /// Whether the source address is the caller's choice, and not just the default.
    pub gives_source_address: bool,
    /// The same, for the host header.
    pub gives_host_header: bool,
    pub notice: Option<String>,
}

impl ExposeRequest {
    /// Checks the request against the release's limits, and turns it into a spec.
    pub(super) fn validate(
        &self,
        sandbox: &Sandbox,
        default_access: Access,
        settings: &Settings,
    ) -> Result<ValidRequest> {
        input::check_length("description", self.description.as_deref(), 200)?;
        let mut spec = PortExposureSpec::default();
        spec.sandbox_ref.name = sandbox.metadata.name.clone().unwrap_or_default();
        spec.port = self.port;
        spec.public_port = self.public_port;
        spec.protocol = self.protocol.unwrap_or_default();
        spec.app_tls = self.app_tls.unwrap_or_default();
        spec.host_header = self.host_header.unwrap_or_default();
        spec.access = self.access.unwrap_or(default_access);
        spec.source_address = self.source_address.unwrap_or_default();
        spec.ttl = self.ttl_seconds.map(Duration::from_secs);
        spec.description = self.description.clone();
        spec.health_check = self.health_check.as_ref().map(HealthCheckRequest::validate).transpose()?;
        if limits::wants_public_port(&spec) && spec.access != Access::Public {
            let access = spec.access;
            let problem =
                format!("a raw TCP port is open to all, so it cannot be {access}: use HTTP, or ask for public");
            return Err(Error::in_field(Reason::InvalidProtocol, "access", problem));
        }

        let mut notice = None;
        if spec.access == Access::Token
            && let Some(ttl) = spec.ttl
            && let Some(longest) = limits::longest_ttl(spec.access, settings)
            && (ttl > longest || ttl == Duration::NEVER)
        {
            spec.ttl = Some(longest);
            notice = Some(format!("the ttl was shortened to {longest}, the longest that a token link may last"));
        }
        limits::check_exposure(&spec, settings).map_err(|refusal| self.attribute_to_field(refusal.into()))?;
        Ok(ValidRequest {
            spec,
            replace: self.replace == Some(true),
            gives_source_address: self.source_address.is_some(),
            gives_host_header: self.host_header.is_some(),
            notice,
        })
    }

    /// Names the field behind a refusal of the spec.
    pub(super) fn attribute_to_field(&self, error: Error) -> Error {
        match error.reason {
            _ if error.field.is_some() => error,
            Reason::ReservedPort | Reason::PortAlreadyExposed => error.at("port"),
            Reason::InvalidProtocol if self.protocol == Some(Protocol::Tcp) => error.at("protocol"),
            Reason::InvalidProtocol | Reason::InvalidPort | Reason::PublicPortInUse => error.at("public_port"),
            Reason::TtlTooLong => error.at("ttl_seconds"),
            _ => error,
        }
    }
}

impl HealthCheckRequest {
    fn validate(&self) -> Result<HealthCheck> {
        let mut check = HealthCheck::default();
        check.path = self.path.clone();
        check.interval = self.interval.unwrap_or(check.interval);
        check.timeout = self.timeout.unwrap_or(check.timeout);
        check.failure_threshold = self.failure_threshold.unwrap_or(check.failure_threshold);
        let is_path = |path: &str| {
            path.starts_with('/') && path.len() <= 1024 && path.bytes().all(|byte| byte.is_ascii_graphic())
        };
        let invalid = |field, problem| {
            Err(Error::in_field(Reason::InvalidHealthCheck, &format!("health_check.{field}"), problem))
        };
        if !check.path.as_deref().is_none_or(is_path) {
            return invalid("path", "must start with /, be percent-encoded and fit in 1 KiB");
        }
        if check.interval < Duration::from_secs(1) {
            return invalid("interval", "must be at least 1s");
        }
        if check.timeout < Duration::from_millis(100) {
            return invalid("timeout", "must be at least 100ms");
        }
        if check.failure_threshold == 0 {
            return invalid("failure_threshold", "must be at least 1");
        }
        Ok(check)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::fixtures::{sandbox, settings};

    fn check(request: Value) -> Result<ValidRequest> {
        serde_json::from_value::<ExposeRequest>(request).unwrap().validate(
            &sandbox(json!({})),
            Access::Public,
            &settings(),
        )
    }

    #[test]
    fn a_token_links_ttl_is_shortened_and_that_is_said() {
        for seconds in [0, 86_401, u64::MAX] {
            let wanted = check(json!({"port": 3000, "access": "token", "ttl_seconds": seconds})).unwrap();
            assert_eq!(wanted.spec.ttl, Some(Duration::from_secs(86_400)));
            assert!(wanted.notice.unwrap().contains("1d"));
        }
    }

    #[test]
    fn each_refusal_names_its_field() {
        let cases = [
            (json!({"port": 22}), Reason::ReservedPort, "port"),
            (json!({"port": 80, "public_port": 80}), Reason::InvalidPort, "public_port"),
            (json!({"port": 80, "ttl_seconds": 604_801}), Reason::TtlTooLong, "ttl_seconds"),
            (json!({"port": 80, "protocol": "tcp", "access": "private"}), Reason::InvalidProtocol, "access"),
            (json!({"port": 80, "description": "é".repeat(201)}), Reason::InvalidRequest, "description"),
            (json!({"port": 80, "health_check": {"path": "up"}}), Reason::InvalidHealthCheck, "health_check.path"),
            (json!({"port": 80, "health_check": {"timeout": 0}}), Reason::InvalidHealthCheck, "health_check.timeout"),
        ];
        for (request, reason, field) in cases {
            let error = check(request.clone()).map(drop).unwrap_err();
            assert_eq!((error.reason, error.field.as_deref()), (reason, Some(field)), "{request}");
        }
        assert!(check(json!({"port": 80, "description": "é".repeat(200)})).is_ok());
    }
}
