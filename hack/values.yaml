# The release that hack/demo installs. hack/cluster/kind.yaml publishes these ports on 127.0.0.1.
domain: preview.localhost
urlPort: 8443
gateway:
  className: traefik
tcp:
  host: 127.0.0.1
  portRange: 30100-30109
  service:
    type: NodePort
controller:
  replicas: 1
e2b:
  enabled: true
api:
  replicas: 1
