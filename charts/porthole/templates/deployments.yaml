{{- $ports := dict
  "controller" (dict "admin" 9090)
  "proxy" (dict "admin" 9090 "http" 8080)
  "api" (dict "admin" 9090 "http" 8080 "guest" 8081 "sign-in" 8082) }}
{{- $pods := .Values.pods }}
{{- range $part := list "controller" "proxy" "api" }}
{{- $values := get $.Values $part }}
{{- $name := print "porthole-" $part }}
{{- $selector := merge (dict "app.kubernetes.io/component" $part) (include "porthole.selector" $ | fromYaml) }}
---
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "porthole.metadata" (list $ $name) | nindent 2 }}
    app.kubernetes.io/component: {{ $part }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "porthole.metadata" (list $ $name) | nindent 2 }}
    app.kubernetes.io/component: {{ $part }}
spec:
  replicas: {{ int $values.replicas }}
  revisionHistoryLimit: 3
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 100%}
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (dict) $selector (include "porthole.labels" $ | fromYaml) $pods.labels | toYaml | nindent 8 }}
      annotations:
        {{- $checksum := dict "checksum/settings" (include "porthole.settings" $ | sha256sum) }}
        {{- merge $checksum $pods.annotations | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ $name }}
      enableServiceLinks: false
      # Each part lingers for 5 s after SIGTERM, then drains for up to 25 s.
      terminationGracePeriodSeconds: 35
      {{- range $field := list "securityContext" "nodeSelector" "tolerations" "priorityClassName" }}
      {{- with get $pods $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      {{- $affinity := deepCopy ($pods.affinity | default dict) }}
      {{- if not (or $pods.topologySpreadConstraints $affinity.podAntiAffinity) }}
      {{- /* Not a constraint: on nodes with no zone label, one on zones would cancel the one on nodes too. */}}
      {{- $zone := dict "topologyKey" "topology.kubernetes.io/zone" "labelSelector" (dict "matchLabels" $selector) }}
      {{- $apart := list (dict "weight" 100 "podAffinityTerm" $zone) }}
      {{- $_ := set $affinity "podAntiAffinity" (dict "preferredDuringSchedulingIgnoredDuringExecution" $apart) }}
      {{- end }}
      {{- with $affinity }}
      affinity: {{- toYaml . | nindent 8 }}
      {{- end }}
      topologySpreadConstraints:
        {{- range $pods.topologySpreadConstraints | default (list (dict "topologyKey" "kubernetes.io/hostname")) }}
        {{- $defaults := dict "maxSkew" 1 "whenUnsatisfiable" "ScheduleAnyway" "matchLabelKeys" (list "pod-template-hash") }}
        - {{- merge (deepCopy .) $defaults (dict "labelSelector" (dict "matchLabels" $selector)) | toYaml | nindent 10 }}
        {{- end }}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      containers:
        - name: {{ $part }}
          image: {{ include "porthole.image" $ | quote }}
          imagePullPolicy: {{ $.Values.image.pullPolicy }}
          args: [{{ $part }}]
          env:
            - {name: PORTHOLE_SETTINGS, value: /etc/porthole/settings/settings.json}
            - {name: RUST_LOG, value: {{ quote $.Values.log.level }}}
            - name: POD_NAME
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          ports:
            {{- range $port, $number := get $ports $part }}
            - {name: {{ $port }}, containerPort: {{ $number }}}
            {{- end }}
          startupProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 1
            timeoutSeconds: 5
            # Ready means that the caches are full, which takes a while in a large cluster.
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{- toYaml $values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: settings, mountPath: /etc/porthole/settings, readOnly: true}
      volumes:
        - name: settings
          configMap: {name: porthole-settings}
{{- if $pods.disruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "porthole.metadata" (list $ $name) | nindent 2 }}
    app.kubernetes.io/component: {{ $part }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
{{- end }}
{{- end }}
