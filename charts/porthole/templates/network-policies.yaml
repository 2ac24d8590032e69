{{/* Who reaches Porthole's own ports. The controller writes the policies for sandboxes. */}}
{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $sandboxes := `[{namespaceSelector: {}, podSelector: {matchExpressions: [{key: porthole.dev/sandbox, operator: Exists}]}}]` }}
{{- $otherPods := replace "Exists" "DoesNotExist" $sandboxes | fromYamlArray }}
{{- $gatewayPeers := include "porthole.gatewayPeers" $ | fromYamlArray }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "porthole.metadata" (list $ "porthole-metrics") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "porthole.selector" $ | nindent 6 }}
    matchExpressions:
      - {key: app.kubernetes.io/component, operator: In, values: [controller, proxy, api]}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 9090}]
      from: {{- .metricsPeers | default $otherPods | toYaml | nindent 8 }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "porthole.metadata" (list $ "porthole-proxy") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "porthole.selector" $ | nindent 6 }}
      app.kubernetes.io/component: proxy
  policyTypes: [Ingress]
  ingress:
    # Whoever reaches this port is believed about the client's address.
    - ports: [{port: 8080}]
      from: {{- toYaml $gatewayPeers | nindent 8 }}
    {{- if $.Values.tcp.host }}
    {{- $ends := splitList "-" $.Values.tcp.portRange }}
    - ports: [{port: {{ first $ends }}, endPort: {{ last $ends }}}]
    {{- end }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "porthole.metadata" (list $ "porthole-api") | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "porthole.selector" $ | nindent 6 }}
      app.kubernetes.io/component: api
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: 8080}]
      from:
        {{- $gateway := ternary $gatewayPeers (list) (include "porthole.publishesApi" $ | eq "true") }}
        {{- concat (.apiPeers | default $otherPods) $gateway | toYaml | nindent 8 }}
    - ports: [{port: 8081}]
      from: {{- fromYamlArray $sandboxes | toYaml | nindent 8 }}
    - ports: [{port: 8082}]
      from: {{- toYaml $gatewayPeers | nindent 8 }}
{{- end }}
{{- end }}
