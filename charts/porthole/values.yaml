# A duration is 500ms, 90s, 30m, 1h30m, 1.5h, 7d, 2w or a whole number of seconds. 0 means never.

# URLs are https://{port}-{id}.{region}.{domain}:{urlPort}. Give previews a registrable domain of their own. Required.
domain: ""
# One DNS label, or none. One release serves one region.
region: ""
# The port at which browsers reach the gateway.
urlPort: 443

image:
  # A published chart names the image published with it. From a checkout, build the Dockerfile and name yours.
  repository: porthole
  # The default is the chart's appVersion.
  tag: ""
  # sha256:..., which takes precedence over the tag.
  digest: ""
  pullPolicy: IfNotPresent
  # Names of Secrets, for Porthole's own pods. A sandbox pulls the agent with its own imagePullSecrets.
  pullSecrets: []

crds:
  # Install and upgrade the CustomResourceDefinitions with the chart.
  enabled: true
  # Leave them at uninstall. Deleting them deletes every sandbox and workspace.
  keep: true

gateway:
  # traefik, envoy-gateway, istio, cilium or nginx (NGINX Gateway Fabric). It gives className and
  # networkPolicy.gatewayPeers their defaults, and chooses the policies. For another gateway, set those two yourself.
  profile: traefik
  # Install the profile's policies, which need that gateway's CRDs. Turn this off to write your own.
  policies: true
  # Create a Gateway. With false, routes attach to the one named below, which brings its own certificate.
  create: true
  name: porthole
  # The existing Gateway's namespace. The default is the release's.
  namespace: ""
  # The HTTPS listener. The default is `https` on a created Gateway, and every listener of an existing one.
  sectionName: ""
  # The rest apply to a created Gateway. The default class is the profile's: traefik, eg, istio, cilium or nginx.
  # One of those names, with neither a profile nor gatewayPeers, chooses its profile.
  className: ""
  # The HTTPS listener's port. Traefik needs it to equal an entry point's.
  port: 443
  redirect:
    # Add a plain HTTP listener that redirects to HTTPS.
    enabled: true
    port: 80
  annotations: {}
  # The Gateway's spec.infrastructure.
  infrastructure: {}

# The wildcard certificate of a created Gateway. With neither value it is self-signed.
tls:
  # A kubernetes.io/tls Secret in the release's namespace: yours, or with issuerRef the one for cert-manager to fill.
  secretName: ""
  # A cert-manager issuer that can issue a wildcard, such as {kind: ClusterIssuer, name: letsencrypt}.
  issuerRef: {}

externalDns:
  # Annotate the wildcard route and the TCP Service for external-dns, and label them porthole.dev/dns=true.
  enabled: false
  # Each annotation is written under all of these, since the prefix depends on the version of external-dns.
  annotationPrefixes: [external-dns.alpha.kubernetes.io/, external-dns.kubernetes.io/]
  # The records' time to live, in seconds.
  ttl: 300
  # More annotations, named without the prefix, such as {cloudflare-proxied: "false"}.
  annotations: {}

routes:
  # Give each proxied exposure its own HTTPRoute. On Traefik, turn this off above about 1,000 exposures.
  perExposure: true
  # Ask for no time limit, with `timeouts.request: 0s`. Turn this off for a gateway that rejects the field.
  timeouts: true
  # Send gRPC to the proxy over h2c. Turn this off for a gateway that cannot; gRPC then does not work.
  # The default is true, but false with the profile nginx.
  h2c: null

defaults:
  # For a Sandbox that sets none.
  idleTimeout: 30m
  # In a sandbox with a runner, CPU use over this is activity. 0 means that none is.
  busyAbove: 200m

limits:
  # Live exposures per sandbox: the default and the ceiling.
  maxExposures: 10
  # The longest ttl that may be asked for.
  maxTtl: 7d
  # The longest ttl of a Token exposure.
  maxTokenTtl: 24h
  # How long an ended exposure that was made through the CLI, REST or MCP is kept.
  retention: 24h
  # Ports that cannot be exposed, besides the agent's own.
  reservedPorts: [22, 25, 53, 443, 465, 587, 993, 995]

snapshots:
  # The VolumeSnapshotClass. The default is the cluster's, for the workspace's driver.
  className: ""
  # How many snapshots code in a sandbox may keep of that sandbox.
  maxPerGuest: 5

metering:
  webhook:
    # Where to POST each pod's run, as a CloudEvent. Every cluster user can read this, so put no credential in it.
    url: ""
    # A Secret in the release's namespace with the key `token`, `ca.crt` for a private authority, or both.
    secretName: ""

tcp:
  # The name or address at which clients reach the Service porthole-tcp. Raw ports are off until it is set.
  host: ""
  # The Service lists every one of these, so keep within what your load balancer allows.
  portRange: 20000-20999
  service:
    # With NodePort, portRange must lie in the cluster's range of node ports.
    type: LoadBalancer
    # Local keeps the client's address, which allowFrom needs.
    externalTrafficPolicy: Local
    loadBalancerClass: ""
    # False saves a node port per port, where the load balancer reaches pods directly.
    allocateLoadBalancerNodePorts: true
    annotations: {}

auth:
  # Browser sign-in for Private exposures. Register https://auth.{region}.{domain}/callback with the provider.
  oidc:
    # An https:// URL, exactly as the provider's tokens spell it. Sign-in is off until this is set.
    issuer: ""
    clientId: ""
    # A Secret in the release's namespace with the key `client-secret`, `ca.crt` for a private authority, or both.
    secretName: ""
    # What to ask for besides `openid`.
    scopes: [email]
    # Accept an address when the provider does not say whether it is verified. Set this only if nobody can choose
    # their own address there.
    trustEmails: false

# Peers and rules are written as in a NetworkPolicy.
networkPolicy:
  # Isolate sandboxes, and guard Porthole's own ports.
  enabled: true
  # The gateway's pods. Nothing else reaches the proxy, sign-in or a Direct port.
  # The default follows gateway.profile. For traefik it is the namespace `traefik`.
  gatewayPeers: null
  # The name servers that sandboxes may ask. While kube-dns is one, so is any address that the kubelet gives pods.
  dnsPeers:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: kube-system}
      podSelector:
        matchLabels: {k8s-app: kube-dns}
  # Let sandboxes reach every address outside blockedCidrs.
  internet: true
  # Add your cluster's pod, Service and node ranges if these do not cover them.
  blockedCidrs:
    - 10.0.0.0/8
    - 100.64.0.0/10
    - 169.254.0.0/16
    - 172.16.0.0/12
    - 192.168.0.0/16
    - fc00::/7
    - fe80::/10
  # More rules for every sandbox.
  extraEgress: []
  extraIngress: []
  # Who may call REST and MCP. With none listed, every pod that is not a sandbox.
  apiPeers: []
  # Who may read metrics. With none listed, every pod that is not a sandbox.
  metricsPeers: []

admissionPolicy:
  # Keep others from claiming previews' hosts, and from editing Porthole's labels, objects and statuses.
  enabled: true
  # Whose routes, Gateways and Ingresses may still use Porthole's listener and hosts, besides the release's and the Gateway's.
  trustedNamespaces: []

log:
  # text or json.
  format: text
  # A level, or a filter such as `info,porthole=debug`.
  level: info

monitoring:
  serviceMonitor:
    # Needs the Prometheus Operator.
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    # A PrometheusRule. Needs the Prometheus Operator.
    enabled: false
    labels: {}
  dashboard:
    # A ConfigMap for Grafana's dashboard sidecar.
    enabled: false
    labels: {grafana_dashboard: "1"}

controller:
  # One leads and the others stand by.
  replicas: 2
  resources:
    requests: {cpu: 50m, memory: 64Mi}
    limits: {memory: 512Mi}

proxy:
  replicas: 2
  resources:
    requests: {cpu: 100m, memory: 64Mi}
    limits: {memory: 512Mi}
  # How long a request is held for a waking sandbox before it gets 503.
  wakeTimeout: 30s
  # How many proxies in front of Porthole, the gateway included, add to X-Forwarded-For.
  trustedHops: 1
  # How many 404s a minute one address gets before its further misses get 429.
  missLimit: 10
  # How many requests one replica holds for one waking sandbox, and for all.
  maxHeldPerSandbox: 1024
  maxHeld: 8192
  # Requests for these paths, or from these user agents, neither wake a sandbox nor keep it awake.
  ignorePaths: []
  ignoreUserAgents: []
  # The same for well-known search crawlers and link unfurlers.
  ignoreRobots: true
  # Add `X-Robots-Tag: noindex` to each response that has no such header.
  noindex: true
  # Log a line for each request.
  accessLog: true

api:
  replicas: 2
  resources:
    requests: {cpu: 20m, memory: 32Mi}
    limits: {memory: 256Mi}
  route:
    # Publish REST and MCP through the gateway, at api.{region}.{domain}.
    enabled: false

e2b:
  # Answer E2B's SDKs, at api.{region}.{domain} and at port 49983 of each sandbox that they make.
  enabled: false

# The container that Porthole adds to each sandbox's pod. Changes apply to new pods. Where a LimitRange or a
# ResourceQuota refuses these resources, they are adjusted to fit.
agent:
  resources:
    requests: {cpu: 5m, memory: 8Mi}
    limits: {memory: 128Mi}

runner:
  # How the runner gets into a sandbox's container: ImageVolume, or InitContainer, which works anywhere and slows each
  # wake. Auto takes ImageVolume if every node has Kubernetes 1.35, and containerd 2.1 or CRI-O.
  delivery: Auto

# These apply to the pods of the controller, the proxy and the api.
pods:
  labels: {}
  annotations: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # With none listed, each part prefers to spread across nodes and zones.
  topologySpreadConstraints: []
  priorityClassName: ""
  # The image runs as user 65532 unless this names another.
  securityContext:
    runAsNonRoot: true
    seccompProfile: {type: RuntimeDefault}
  disruptionBudget:
    # Let a drain evict one pod of each part at a time.
    enabled: true
