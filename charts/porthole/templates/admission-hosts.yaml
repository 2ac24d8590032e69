{{/*
Gateway API lets any attached route claim any host, and gateways that share a data plane merge their routes.
Trust goes by namespace, not by user, so that a deployment tool with wide rights cannot be made to do it for a tenant.
*/}}
{{- if .Values.admissionPolicy.enabled }}
{{- $zone := include "porthole.zone" . }}
{{- $listener := include "porthole.listener" . | fromYaml }}
{{ include "porthole.admission" (list . "ValidatingAdmissionPolicy" "porthole-hosts") }}
spec:
  failurePolicy: Fail
  matchConstraints:
    resourceRules:
      - apiGroups: [gateway.networking.k8s.io, gateway.networking.x-k8s.io]
        apiVersions: ["*"]
        resources: ["*"]
        operations: [CREATE, UPDATE]
        scope: Namespaced
      - apiGroups: [networking.k8s.io]
        apiVersions: [v1]
        resources: [ingresses]
        operations: [CREATE, UPDATE]
  matchConditions:
    - name: not-the-controller
      expression: request.userInfo.username != {{ include "porthole.user" (list . "controller") }}
    # Finalizers and owner references must stay removable, or a namespace could never be deleted.
    - name: spec-is-new
      expression: has(object.spec) && (oldObject == null || object.?spec != oldObject.?spec)
  variables:
    - name: spec
      expression: dyn(object.spec)
    # A route's parents, or a ListenerSet's.
    - name: parents
      expression: >-
        (has(variables.spec.parentRef) ? [variables.spec.parentRef] : variables.spec.?parentRefs.orValue([])).filter(parent,
          parent.?kind.orValue('Gateway') == 'Gateway' && parent.name == '{{ $listener.name }}'
          && parent.?namespace.orValue(request.namespace) == '{{ $listener.namespace }}')
    # Of a route, of each listener or of each rule of an Ingress. The empty name stands for any host.
    - name: hosts
      expression: >-
        has(variables.spec.listeners) ? variables.spec.listeners.map(listener, listener.?hostname.orValue(''))
        : request.resource.resource == 'ingresses' ? variables.spec.?rules.orValue([]).map(rule, rule.?host.orValue(''))
        : size(variables.spec.?hostnames.orValue([])) > 0 ? variables.spec.hostnames : ['']
    - name: overlapsZone
      expression: >-
        variables.hosts.exists(host, host == '' || host.endsWith('.{{ $zone }}')
          || host.startsWith('*.') && '.{{ $zone }}'.endsWith(host.substring(1)))
  validations:
    {{- if .Values.gateway.create }}
    - expression: size(variables.parents) == 0
    {{- else if $listener.sectionName }}
    # A parent that names no listener attaches to each one whose host names it shares.
    - expression: >-
        !variables.parents.exists(parent,
          has(parent.sectionName) ? parent.sectionName == '{{ $listener.sectionName }}' : variables.overlapsZone)
    {{- else }}
    - expression: size(variables.parents) == 0 || !variables.overlapsZone
    {{- end }}
      reason: Forbidden
      message: >-
        only Porthole attaches routes to its listener on the Gateway {{ $listener.namespace }}/{{ $listener.name }}:
        make a PortExposure, or use another listener and host names outside {{ $zone }}
    - expression: >-
        !variables.hosts.exists(host,
          host.matches(r'^(\*|auth{{ if include "porthole.publishesApi" . }}|api{{ end }}|[0-9]+-[a-z0-9]{16})\.{{ regexQuoteMeta $zone }}$'))
      reason: Forbidden
      message: only Porthole serves the host names of previews under {{ $zone }}
    # The ReferenceGrant for a namespace's exposures would admit any of its routes, and the proxy believes its gateway.
    - expression: >-
        !variables.spec.?rules.orValue([]).exists(rule, ([rule] + rule.?backendRefs.orValue([])).exists(part,
          ([part] + part.?filters.orValue([]).map(it, it.?requestMirror.backendRef.orValue({}))).exists(backend,
            backend.?name.orValue('') == 'porthole-proxy' && backend.?namespace.orValue('') == '{{ .Release.Namespace }}')))
      reason: Forbidden
      message: only Porthole routes to its proxy
---
{{ include "porthole.admission" (list . "ValidatingAdmissionPolicyBinding" "porthole-hosts") }}
spec:
  policyName: porthole-hosts
  validationActions: [Deny]
  matchResources:
    {{- $trusted := concat (list .Release.Namespace $listener.namespace) .Values.admissionPolicy.trustedNamespaces }}
    {{- include "porthole.otherNamespaces" $trusted | nindent 4 }}
{{- end }}
