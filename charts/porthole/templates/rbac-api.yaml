apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: porthole-api
  labels: {{- include "porthole.labels" . | nindent 4 }}
rules:
  - apiGroups: [authentication.k8s.io]
    resources: [tokenreviews]
    verbs: [create]
  - apiGroups: [authorization.k8s.io]
    resources: [subjectaccessreviews]
    verbs: [create]
  # Callers' changes are made with their own tokens. `delete` takes back a Sandbox that the controller rejected.
  - apiGroups: [porthole.dev]
    resources: [sandboxes]
    verbs: [get, list, watch, delete]
  # To tell which sandboxes of a pool are up to date.
  - apiGroups: [porthole.dev]
    resources: [sandboxtemplates]
    verbs: [get]
  # Guests have no Kubernetes identity, so the api acts for them.
  - apiGroups: [porthole.dev]
    resources: [portexposures]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [snapshot.storage.k8s.io]
    resources: [volumesnapshots]
    verbs: [list, watch, create, delete]
  - apiGroups: [porthole.dev]
    resources: [sandboxes/status]
    verbs: [patch]
  # To hand a new token link to whoever made it.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "porthole.metadata" (list . "porthole-api") | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [porthole-keys{{ with .Values.auth.oidc.secretName }}, {{ quote . }}{{ end }}]
    verbs: [get, list, watch]
{{- include "porthole.bindings" (list . "porthole-api") }}
