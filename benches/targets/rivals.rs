//! nginx, Envoy and Traefik as one-worker proxies, and nginx as the upstream of them all.
//!
//! Each runs in a container's network and control groups, so that the kernel treats it as it treats Porthole.

use std::{fs, path::Path};

use tokio::{net::TcpStream, process::Child};

use crate::{harness::*, hop, process::Pid};

pub const SMALL: (&str, usize) = ("/small", 1 << 10);
pub const LARGE: (&str, usize) = ("/large", 10 << 20);

pub struct Server {
    pub name: &'static str,
    pub pid: Pid,
    pub address: String,
    _child: Option<Child>,
}

impl Server {
    pub fn running(name: &'static str, pid: Pid, address: String) -> Self {
        Self { name, pid, address, _child: None }
    }
}

/// A container, and a directory for what is run there.
pub struct Place<'a> {
    pub pid: Pid,
    pub ip: &'a str,
    pub directory: &'a Path,
}

impl Place<'_> {
    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.directory.join(name);
        fs::write(&path, content).unwrap();
        path.to_str().unwrap().into()
    }

    async fn start(&self, name: &'static str, port: u16, command: &[&str]) -> Server {
        let mut nsenter = run("nsenter", &[&format!("--net=/proc/{}/ns/net", self.pid.0)]).args(command);
        let child = nsenter.command.env("GOMAXPROCS", "1").spawn().unwrap();
        let (pid, address) = (Pid(child.id().unwrap()), format!("{}:{port}", self.ip));
        self.pid.adopt(pid);
        eventually(name, async || TcpStream::connect(&address).await.map_err(|error| error.to_string())).await;
        Server { name, pid, address, _child: Some(child) }
    }

    async fn nginx_with(&self, name: &'static str, port: u16, http: &str) -> Server {
        let directory = self.directory.display();
        let spools =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path {directory};"));
        let config = format!(
            "daemon off; master_process off; pid {directory}/{port}.pid; events {{ worker_connections 4096; }}
             http {{ access_log off; keepalive_requests 100000000; {} {http} }}",
            spools.concat()
        );
        self.start(name, port, &["nginx", "-e", "stderr", "-c", &self.write(&format!("{port}.conf"), config)]).await
    }

    pub async fn upstream(&self) -> Server {
        for (path, length) in [SMALL, LARGE] {
            self.write(&path[1..], vec![b'x'; length]);
        }
        let root = self.directory.display();
        // A POST gets the same answer as a GET.
        let http = format!("open_file_cache max=8; server {{ listen 3000; root {root}; error_page 405 =200 $uri; }}");
        self.nginx_with("nginx", 3000, &http).await
    }

    pub async fn hop(&self, upstream: &str) -> Server {
        self.start("the hop", hop::PORT, &[std::env::current_exe().unwrap().to_str().unwrap(), hop::COMMAND, upstream])
            .await
    }

    /// Large bodies get large buffers and no temporary file, which is nginx at its best.
    pub async fn nginx(&self, name: &'static str, port: u16, upstream: &str) -> Server {
        let http = format!(
            "upstream app {{ server {upstream}; keepalive 128; keepalive_requests 100000000; }}
             proxy_http_version 1.1; proxy_set_header Connection '';
             server {{
               listen {port};
               location / {{ proxy_pass http://app; }}
               location {} {{ proxy_pass http://app; proxy_buffering off; proxy_buffer_size 256k; proxy_buffers 4 256k; }}
             }}",
            LARGE.0
        );
        self.nginx_with(name, port, &http).await
    }

    pub async fn envoy(&self, upstream: &str) -> Server {
        let socket = |ip: &str, port: u16| json!({"socket_address": {"address": ip, "port_value": port}});
        let filters = "type.googleapis.com/envoy.extensions.filters";
        let route = json!({"match": {"prefix": "/"}, "route": {"cluster": "app"}});
        let router = json!({"@type": format!("{filters}.http.router.v3.Router"), "dynamic_stats": false});
        let manager = json!({
            "@type": format!("{filters}.network.http_connection_manager.v3.HttpConnectionManager"),
            "stat_prefix": "bench",
            "generate_request_id": false,
            "route_config": {"virtual_hosts": [{"name": "app", "domains": ["*"], "routes": [route]}]},
            "http_filters": [{"name": "router", "typed_config": router}],
        });
        let (ip, port) = upstream.split_once(':').unwrap();
        let endpoints = json!([{"lb_endpoints": [{"endpoint": {"address": socket(ip, port.parse().unwrap())}}]}]);
        let config = json!({"static_resources": {
            "listeners": [{
                "address": socket("0.0.0.0", 8082),
                "filter_chains": [{"filters": [{"name": "http", "typed_config": manager}]}],
            }],
            "clusters": [{"name": "app", "load_assignment": {"cluster_name": "app", "endpoints": endpoints}}],
        }});
        let file = self.write("envoy.json", config.to_string());
        self.start("Envoy", 8082, &["envoy", "--concurrency", "1", "--disable-hot-restart", "-l", "error", "-c", &file])
            .await
    }

    pub async fn traefik(&self, upstream: &str) -> Server {
        let config = json!({"http": {
            "routers": {"app": {"rule": "PathPrefix(`/`)", "service": "app"}},
            "services": {"app": {"loadBalancer": {"servers": [{"url": format!("http://{upstream}")}]}}},
        }});
        let file = format!("--providers.file.filename={}", self.write("traefik.yaml", config.to_string()));
        self.start(
            "Traefik",
            8083,
            &["traefik", "--entrypoints.web.address=:8083", "--global.checknewversion=false", &file],
        )
        .await
    }
}
