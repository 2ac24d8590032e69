apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: porthole-controller
  labels: {{- include "porthole.labels" . | nindent 4 }}
rules:
  - apiGroups: [porthole.dev]
    resources: [sandboxes, portexposures]
    verbs: [get, list, watch, delete]
  # Prebuilds and pools are made of Sandboxes, and autoExpose makes PortExposures.
  - apiGroups: [porthole.dev]
    resources: [sandboxes, portexposures]
    verbs: [create]
  - apiGroups: [porthole.dev]
    resources: [sandboxtemplates]
    verbs: [get, list, watch]
  - apiGroups: [porthole.dev]
    resources: [sandboxes/status, portexposures/status, sandboxtemplates/status]
    verbs: [patch, update]
  # Some clusters ask for this of whoever makes an object that blocks the deletion of its owner.
  - apiGroups: [porthole.dev]
    resources: [sandboxes/finalizers, portexposures/finalizers, sandboxtemplates/finalizers]
    verbs: [update]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list, watch, create, patch, delete]
  # To shrink a paused pod's requests.
  - apiGroups: [""]
    resources: [pods/resize]
    verbs: [patch]
  # It deletes only a claim that was made from a prebuild and never got a volume.
  - apiGroups: [""]
    resources: [persistentvolumeclaims]
    verbs: [get, list, watch, create, patch, delete]
  # To fit the containers that it adds.
  - apiGroups: [""]
    resources: [limitranges, resourcequotas]
    verbs: [list]
  - apiGroups: [""]
    resources: [services, secrets]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [""]
    resources: [namespaces, nodes]
    verbs: [get, list, watch]
  - apiGroups: [""]
    resources: [events]
    verbs: [list, create]
  - apiGroups: [apps]
    resources: [controllerrevisions]
    verbs: [get, list, watch, create, patch]
  - apiGroups: [snapshot.storage.k8s.io]
    resources: [volumesnapshots]
    verbs: [get, list, watch, create, delete]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- include "porthole.metadata" (list . "porthole-controller") | nindent 2 }}
rules:
  - apiGroups: [gateway.networking.k8s.io]
    resources: [referencegrants]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [porthole-controller]
    verbs: [get, update]
  {{- if .Values.metering.webhook.url }}
  # The usage that the webhook has yet to accept.
  - apiGroups: [""]
    resources: [configmaps]
    verbs: [list, watch, create, patch, delete]
  {{- end }}
{{- include "porthole.bindings" (list . "porthole-controller") }}
