{{/* Cilium's gateway is no pod. Its traffic has the identity `ingress`, which a NetworkPolicy cannot name. */}}
{{- if and (eq (include "porthole.policiesFor" .) "cilium") .Values.networkPolicy.enabled }}
{{- $apiPorts := include "porthole.publishesApi" . | eq "true" | ternary (list 8080 8082) (list 8082) }}
{{- range $part, $ports := dict "proxy" (list 8080) "api" $apiPorts }}
---
apiVersion: cilium.io/v2
kind: CiliumNetworkPolicy
metadata: {{- include "porthole.metadata" (list $ (print "porthole-" $part)) | nindent 2 }}
spec:
  endpointSelector:
    matchLabels: {{- include "porthole.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ $part }}
  ingress:
    - fromEntities: [ingress]
      toPorts:
        - ports:
            {{- range $ports }}
            - {port: {{ quote . }}, protocol: TCP}
            {{- end }}
{{- end }}
{{- end }}
