{{/* Every default of the API server is spelt out, so that a GitOps tool finds in the cluster what it rendered. */}}
{{- $zone := include "porthole.zone" . }}
{{- $routes := include "porthole.routes" . | fromYaml }}
{{- $listener := include "porthole.listener" . | fromYaml }}
{{- $parent := merge (dict "group" "gateway.networking.k8s.io" "kind" "Gateway") $listener }}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {{- include "porthole.metadata" (list . "porthole") | nindent 2 }}
  {{- if .Values.externalDns.enabled }}
    porthole.dev/dns: "true"
  annotations: {{- include "porthole.dnsAnnotations" (list . (dict)) | nindent 4 }}
  {{- end }}
spec:
  parentRefs: {{- list $parent | toYaml | nindent 4 }}
  hostnames: ["*.{{ $zone }}"]
  rules:
    {{- if $routes.h2c }}
    # gRPC needs an h2c backend, and a WebSocket sent to one fails.
    - matches:
        - path: {type: PathPrefix, value: /}
          headers: [{type: Exact, name: te, value: trailers}]
      backendRefs: [{group: "", kind: Service, name: porthole-proxy, port: 81, weight: 1}]
      {{- if $routes.timeouts }}
      timeouts: {request: 0s}
      {{- end }}
    {{- end }}
    - matches:
        - path: {type: PathPrefix, value: /}
      backendRefs: [{group: "", kind: Service, name: porthole-proxy, port: 80, weight: 1}]
      {{- if $routes.timeouts }}
      timeouts: {request: 0s}
      {{- end }}

{{- range $label, $port := include "porthole.apiHosts" . | fromYaml }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata: {{- include "porthole.metadata" (list $ (print "porthole-" $label)) | nindent 2 }}
spec:
  parentRefs: {{- list $parent | toYaml | nindent 4 }}
  hostnames: [{{ $label }}.{{ $zone }}]
  rules:
    - matches:
        {{- if and (eq $label "api") (not $.Values.api.route.enabled) }}
        # E2B's API, without REST and MCP.
        {{- range list "sandboxes" "snapshots" "templates" "volumes" "secrets" "v2" "v3" }}
        - path: {type: PathPrefix, value: /{{ . }}}
        {{- end }}
        {{- else }}
        {{- if $routes.h2c }}
        # Traefik ranks the wildcard's header match above a longer host name, and Firefox sends that header.
        - path: {type: PathPrefix, value: /}
          headers: [{type: Exact, name: te, value: trailers}]
        {{- end }}
        - path: {type: PathPrefix, value: /}
        {{- end }}
      backendRefs: [{group: "", kind: Service, name: porthole-api, port: {{ int $port }}, weight: 1}]
      {{- if $routes.timeouts }}
      timeouts: {request: 0s}
      {{- end }}
{{- end }}
