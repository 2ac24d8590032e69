//! Lets a sandbox's ports call and redirect to each other, as they do on `localhost`.

use http::{HeaderMap, header};
use porthole::resources::Access;

use crate::{
    proxy::{
        protocol::{
            headers,
            rewrite::{Origins, Sibling},
            urls,
        },
        state::view::{ExposureState, ExposureView, View},
    },
    rules::hosts::Zone,
};

/// Returns the other port of this sandbox whose page sent a request, if the app may take that page for local. One that
/// more people can reach may not, or whoever planted a script there would reach this port too.
pub fn calling_page(request: &HeaderMap, called: &ExposureView, view: &View, zone: &Zone) -> Option<Sibling> {
    let page = headers::text(request, header::ORIGIN).or_else(|| headers::text(request, header::REFERER))?;
    let (origin, _) = urls::split_origin(page);
    let host = zone.parse(origin.strip_prefix("https://")?).filter(|host| Some(*host) != called.host)?;
    let caller = view.exposure_by_host(host).filter(|caller| caller.state == ExposureState::Live)?;
    let is_origin = request.contains_key(header::ORIGIN);
    // A page that knows its public host has told the API of that one.
    (caller.as_localhost && !is_more_open(caller, called))
        .then(|| Sibling { origins: Origins::new(zone, host, caller.app_tls), is_origin })
}

/// Returns where a visitor of `from` finds another port. A token link's host is never given away, and the holder of a
/// link does not learn the sandbox's id from a port that the link does not open.
pub fn origin_of_port(port: u16, from: &ExposureView, view: &View, zone: &Zone) -> Option<String> {
    let is_for_visitor =
        |access| access == Access::Public || (access == Access::Private && from.access != Access::Token);
    let mut live = view.own_exposures().filter(|exposure| exposure.state == ExposureState::Live);
    let target = live.find(|exposure| exposure.port == port && is_for_visitor(exposure.access))?;
    Some(zone.origin(target.host?))
}

fn is_more_open(exposure: &ExposureView, than: &ExposureView) -> bool {
    let openness = |access| match access {
        Access::Private => 0,
        Access::Token => 1,
        Access::Public => 2,
    };
    openness(exposure.access) > openness(than.access) || !than.allows_every_address_of(exposure)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use serde_json::{Value, json};

    use super::*;
    use crate::{
        fixtures::{self, ID},
        proxy::state::view::SandboxView,
    };

    const LINK_ID: &str = "0123456789abcdef";

    /// A sandbox with these exposures of the ports 3000 and 4000.
    fn view(front: &Value, api: &Value) -> View {
        let mut sandbox = fixtures::sandbox(json!({}));
        sandbox.status = serde_json::from_value(json!({"id": ID})).unwrap();
        let exposed = |port: u16, spec: &Value| {
            let mut exposure = fixtures::exposure(&port.to_string(), spec.clone());
            exposure.spec.port = port;
            let host_id = if spec["access"] == "Token" { LINK_ID } else { ID };
            let status = json!({"phase": "Active", "url": "set", "sandboxId": ID, "hostId": host_id});
            Arc::new(ExposureView::of(&fixtures::with_status(exposure, status)))
        };
        let sandbox = Some(Arc::new(SandboxView::of(&sandbox, &fixtures::settings())));
        View { sandbox, exposures: vec![exposed(3000, front), exposed(4000, api)], ..View::default() }
    }

    #[test]
    fn a_page_passes_for_local_unless_it_is_more_open_and_a_redirect_gives_no_secret_away() {
        let zone = Zone::new(&fixtures::settings());
        let [public, token, private] = ["Public", "Token", "Private"].map(|access| json!({"access": access}));
        let [office, desk] = ["192.0.2.0/24", "192.0.2.7"].map(|range| json!({"allowFrom": [range]}));
        // The front end's exposure, the API's, whether the first may call the second, and whether it redirects there.
        let cases = [
            (&public, &public, true, true),
            (&public, &token, false, false),
            (&public, &private, false, true),
            (&token, &public, true, true),
            (&token, &token, true, false),
            (&token, &private, false, false),
            (&private, &token, true, false),
            (&private, &private, true, true),
            (&json!({"hostHeader": "Public"}), &public, false, true),
            (&public, &office, false, true),
            (&office, &desk, false, true),
            (&desk, &office, true, true),
        ];
        for (front_spec, api_spec, calls, redirects) in cases {
            let view = view(front_spec, api_spec);
            let (front, api) = (&view.exposures[0], &view.exposures[1]);
            let mut request = HeaderMap::new();
            headers::set(&mut request, "origin", &zone.origin(front.host.unwrap()));
            let local = calling_page(&request, api, &view, &zone).map(|page| page.origins.local);
            assert_eq!(local.as_deref(), calls.then_some("http://localhost:3000"), "{front_spec} {api_spec}");
            assert_eq!(origin_of_port(4000, front, &view, &zone).is_some(), redirects, "{front_spec} {api_spec}");

            headers::set(&mut request, "origin", "https://3000-anothersandbox00.example.dev");
            assert!(calling_page(&request, api, &view, &zone).is_none());
        }
    }
}
