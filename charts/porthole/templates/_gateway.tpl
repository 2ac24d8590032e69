{{/*
What gateway.profile decides. `helm upgrade --reuse-values` brings the first release's values in place of values.yaml,
so profile, policies, routes.timeouts and routes.h2c may be absent.
*/}}

{{/* Each profile's GatewayClass, as the gateway's own instructions name it, and that class's controllerName. */}}
{{- define "porthole.profiles" -}}
traefik: {className: traefik, controller: traefik.io/gateway-controller}
envoy-gateway: {className: eg, controller: gateway.envoyproxy.io/gatewayclass-controller}
istio: {className: istio, controller: istio.io/gateway-controller}
cilium: {className: cilium, controller: io.cilium/gateway-controller}
nginx: {className: nginx, controller: gateway.nginx.org/nginx-gateway-controller}
{{- end }}

{{/* The profile whose usual class gateway.className names, or nothing. */}}
{{- define "porthole.profileOfClass" -}}
{{- range $name, $profile := include "porthole.profiles" . | fromYaml }}
{{- if and $.Values.gateway.create (has $.Values.gateway.className (list $name $profile.className)) }}
{{- $name }}
{{- end }}
{{- end }}
{{- end }}

{{/*
The profile in force. A class name chooses it only where Traefik's peers would shut that gateway out, so a release that
is already set up for its gateway stays as it is.
*/}}
{{- define "porthole.profile" -}}
{{- $profile := .Values.gateway.profile | default "traefik" }}
{{- if and (eq $profile "traefik") .Values.networkPolicy.enabled (not .Values.networkPolicy.gatewayPeers) }}
{{- $profile = include "porthole.profileOfClass" . | default $profile }}
{{- end }}
{{- $profile }}
{{- end }}

{{- define "porthole.className" -}}
{{- $profile := get (include "porthole.profiles" . | fromYaml) (include "porthole.profile" .) }}
{{- .Values.gateway.className | default $profile.className }}
{{- end }}

{{/* The profile whose policies the chart installs, or nothing. */}}
{{- define "porthole.policiesFor" -}}
{{- if dig "policies" true .Values.gateway }}{{ include "porthole.profile" . }}{{ end }}
{{- end }}

{{/* Traefik's peers, which were also the first release's default. */}}
{{- define "porthole.traefikPeers" -}}
- namespaceSelector:
    matchLabels: {kubernetes.io/metadata.name: traefik}
{{- end }}

{{/* The gateway's pods. Never empty, since a rule with no peers admits everyone. */}}
{{- define "porthole.gatewayPeers" -}}
{{- $profile := include "porthole.profile" . }}
{{- if .Values.networkPolicy.gatewayPeers }}
{{- toYaml .Values.networkPolicy.gatewayPeers }}
{{- else if eq $profile "traefik" }}
{{- include "porthole.traefikPeers" . }}
{{- else }}
{{- /* Pods beside the Gateway. Cilium has none, and gateway-cilium.yaml admits its traffic. */}}
{{- $gateway := include "porthole.listener" . | fromYaml -}}
- namespaceSelector:
    matchLabels: {kubernetes.io/metadata.name: {{ quote $gateway.namespace }}}
  podSelector:
    matchLabels: {gateway.networking.k8s.io/gateway-name: {{ quote $gateway.name }}}
{{- if eq $profile "envoy-gateway" }}
{{- /* Where Envoy runs by default. Merged Gateways share pods, which then carry no Gateway's name. */}}
- namespaceSelector:
    matchLabels: {kubernetes.io/metadata.name: envoy-gateway-system}
  podSelector:
    matchLabels: {app.kubernetes.io/name: envoy, app.kubernetes.io/component: proxy}
{{- end }}
{{- end }}
{{- end }}

{{/* The values under `routes`, with none left unset. NGINX Gateway Fabric 2.6 refuses an h2c backend. */}}
{{- define "porthole.routes" -}}
{{- with .Values.routes -}}
perExposure: {{ .perExposure }}
timeouts: {{ dig "timeouts" true . }}
h2c: {{ kindIs "bool" .h2c | ternary .h2c (ne (include "porthole.profile" $) "nginx") }}
{{- end }}
{{- end }}

{{/* Not empty if E2B's API is served. The first release's values lack the key. */}}
{{- define "porthole.servesE2b" -}}
{{- if (.Values.e2b).enabled }}true{{ end }}
{{- end }}

{{/* Not empty if the gateway reaches the api's REST port. */}}
{{- define "porthole.publishesApi" -}}
{{- if or .Values.api.route.enabled (include "porthole.servesE2b" .) }}true{{ end }}
{{- end }}

{{/* The first labels of the hosts that lead to the api, each with its port on the api's Service. */}}
{{- define "porthole.apiHosts" -}}
{{- $hosts := dict }}
{{- if .Values.auth.oidc.issuer }}{{ $_ := set $hosts "auth" 8082 }}{{ end }}
{{- if include "porthole.publishesApi" . }}{{ $_ := set $hosts "api" 80 }}{{ end }}
{{- toYaml $hosts }}
{{- end }}

{{/*
What a policy attaches to: a created Gateway, which covers the routes in tenants' namespaces too, or else the chart's
own routes. A policy on somebody else's Gateway would displace theirs.
*/}}
{{- define "porthole.policyTargets" -}}
{{- if .Values.gateway.create -}}
- {group: gateway.networking.k8s.io, kind: Gateway, name: {{ quote .Values.gateway.name }}}
{{- else -}}
- {group: gateway.networking.k8s.io, kind: HTTPRoute, name: porthole}
{{- range $label, $_ := include "porthole.apiHosts" . | fromYaml }}
- {group: gateway.networking.k8s.io, kind: HTTPRoute, name: porthole-{{ $label }}}
{{- end }}
{{- end }}
{{- end }}

{{/* Not empty if the Gateway takes gateway-istio.yaml as its parameters. The user's own come first. */}}
{{- define "porthole.patchesIstio" -}}
{{- $ours := and .Values.gateway.create (not .Values.gateway.infrastructure.parametersRef) }}
{{- if and $ours (eq (include "porthole.policiesFor" .) "istio") }}true{{ end }}
{{- end }}
