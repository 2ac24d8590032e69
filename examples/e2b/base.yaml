# The template that E2B's SDKs ask for by default, and an account whose token is their API key. See docs/e2b.md.
#
#   docker build --tag REGISTRY/e2b-base examples/e2b && docker push REGISTRY/e2b-base    # and name it below
#   kubectl apply -f examples/e2b/base.yaml
#   export E2B_API_KEY=$(kubectl create token e2b --duration 24h)
apiVersion: porthole.dev/v1alpha1
kind: SandboxTemplate
metadata:
  name: base
spec:
  pool:
    size: 1
  workspace:
    size: 1Gi
    mountPath: /home/user
  podTemplate:
    spec:
      containers:
        # It runs as root, so that a call can name any account. Commands run as `user` by default.
        - name: app
          image: e2b-base:latest
          imagePullPolicy: IfNotPresent
          workingDir: /home/user
          command: [sh, -c, "chown user: . && exec sleep infinity"]
          resources:
            requests: {cpu: 20m, memory: 128Mi}
            limits: {memory: 2Gi}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: e2b
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: e2b
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: edit}
subjects: [{kind: ServiceAccount, name: e2b}]
