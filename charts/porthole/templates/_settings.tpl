{{/* What src/rules/settings.rs reads. Every signed-in user may read it, so nothing secret goes here. */}}
{{- define "porthole.settings" -}}
{{- $settings := pick .Values "region" "urlPort" "defaults" "limits" "auth" "snapshots" "metering" }}
{{- $_ := set $settings "namespace" .Release.Namespace }}
{{- $_ := set $settings "release" .Release.Name }}
{{- $_ := set $settings "domain" (trimSuffix "." .Values.domain | lower) }}
{{- $_ := set $settings "gateway" (include "porthole.listener" . | fromYaml) }}
{{- $_ := set $settings "routes" (include "porthole.routes" . | fromYaml) }}
{{- $_ := set $settings "proxyService" "porthole-proxy" }}
{{- $_ := set $settings "apiService" "porthole-api" }}
{{- $_ := set $settings "agent" (dict
  "image" (include "porthole.image" .)
  "imagePullPolicy" .Values.image.pullPolicy
  "resources" .Values.agent.resources) }}
{{- $_ := set $settings "runner" (.Values.runner | default dict) }}
{{- $_ := set $settings "e2b" (.Values.e2b | default dict) }}
{{- $_ := set $settings "proxy" (omit .Values.proxy "replicas" "resources") }}
{{- $_ := set $settings "tcp" (omit .Values.tcp "service") }}
{{- $_ := set $settings "networkPolicy" (omit .Values.networkPolicy "apiPeers" "metricsPeers") }}
{{- $_ := set $settings.networkPolicy "gatewayPeers" (include "porthole.gatewayPeers" . | fromYamlArray) }}
{{- $_ := set $settings "log" (pick .Values.log "format") }}
{{- toPrettyJson $settings }}
{{- end }}
