# The ClusterIssuer `pebble`: Let's Encrypt's test server, and a name server at which cert-manager answers its DNS-01
# challenges. Its certificates last 90 s, so that a test sees one renewed and the old one expire.
apiVersion: v1
kind: ConfigMap
metadata: {name: pebble, namespace: cert-manager}
data:
  pebble.json: |
    {
      "pebble": {
        "listenAddress": ":14000",
        "managementListenAddress": ":15000",
        "certificate": "/tls/tls.crt",
        "privateKey": "/tls/tls.key",
        "certificateValidityPeriod": 270
      }
    }
  knot.conf: |
    server:
      listen: 0.0.0.0@53
      rundir: /tmp
    database:
      storage: /tmp
    acl:
      - id: pods
        address: 10.245.0.0/16
        action: update
    zone:
      - domain: preview.localhost
        file: /config/zone
        zonefile-sync: -1
        acl: pods
  zone: |
    @  1 SOA ns hostmaster 1 60 60 60 1
    @  1 NS  ns
    ns 1 A   10.97.0.53
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {name: pebble, namespace: cert-manager}
spec:
  dnsNames: [pebble.cert-manager.svc]
  duration: 43800h
  secretName: pebble-tls
  issuerRef: {kind: ClusterIssuer, name: authority}
---
apiVersion: apps/v1
kind: Deployment
metadata: {name: pebble, namespace: cert-manager}
spec:
  selector: {matchLabels: {app: pebble}}
  strategy: {type: Recreate}
  template:
    metadata: {labels: {app: pebble}}
    spec:
      nodeSelector: {node-role.kubernetes.io/control-plane: ""}
      containers:
        - name: pebble
          image: porthole-test/pebble
          imagePullPolicy: Never
          command: [pebble, -config, /config/pebble.json, -dnsserver, "127.0.0.1:53"]
          resources: {requests: {cpu: 20m}}
          # No random delays or refusals, and a new challenge for each order.
          env:
            - {name: PEBBLE_VA_NOSLEEP, value: "1"}
            - {name: PEBBLE_WFE_NONCEREJECT, value: "0"}
            - {name: PEBBLE_AUTHZREUSE, value: "0"}
          readinessProbe: {tcpSocket: {port: 14000}, timeoutSeconds: 10}
          volumeMounts:
            - &config {name: config, mountPath: /config}
            - {name: tls, mountPath: /tls}
        - name: knot
          image: porthole-test/pebble
          imagePullPolicy: Never
          command: [knotd, --config, /config/knot.conf]
          volumeMounts: [*config]
      volumes:
        - {name: config, configMap: {name: pebble}}
        - {name: tls, secret: {secretName: pebble-tls}}
---
apiVersion: v1
kind: Service
metadata: {name: pebble, namespace: cert-manager}
spec:
  clusterIP: 10.97.0.53
  selector: {app: pebble}
  ports:
    - {name: acme, port: 14000}
    - {name: dns, port: 53, protocol: UDP}
    - {name: dns-tcp, port: 53, protocol: TCP}
---
apiVersion: cert-manager.io/v1
kind: ClusterIssuer
metadata: {name: pebble}
spec:
  acme:
    server: https://pebble.cert-manager.svc:14000/dir
    skipTLSVerify: true
    privateKeySecretRef: {name: pebble-account}
    solvers:
      - dns01: {rfc2136: {nameserver: "10.97.0.53:53"}}
