apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: portexposures.porthole.dev
spec:
  group: porthole.dev
  names:
    categories:
    - porthole
    kind: PortExposure
    plural: portexposures
    shortNames:
    - pex
    singular: portexposure
  scope: Namespaced
  versions:
  - additionalPrinterColumns:
    - jsonPath: .spec.sandboxRef.name
      name: Sandbox
      type: string
    - jsonPath: .spec.port
      name: Port
      type: integer
    - jsonPath: .spec.access
      name: Access
      type: string
    - jsonPath: .status.phase
      name: Phase
      type: string
    - jsonPath: .status.conditions[?(@.status=="False")].reason
      name: Reason
      type: string
    - jsonPath: .status.url
      name: URL
      type: string
    - jsonPath: .metadata.creationTimestamp
      name: Age
      type: date
    - jsonPath: .spec.protocol
      name: Protocol
      priority: 1
      type: string
    - jsonPath: .status.expiresAt
      name: Expires
      priority: 1
      type: string
    - jsonPath: .status.conditions[?(@.type=="Ready")].message
      name: Message
      priority: 1
      type: string
    name: v1alpha1
    schema:
      openAPIV3Schema:
        description: A stable URL for one port of a Sandbox.
        properties:
          spec:
            description: Which port is exposed, to whom and for how long.
            properties:
              access:
                default: Public
                description: 'Who gets in: anyone with the URL (Public), the sandbox''s owner and collaborators (Private), or anyone with a secret link (Token). It cannot change to or from Token.'
                enum:
                - Public
                - Private
                - Token
                - public
                - PUBLIC
                - private
                - PRIVATE
                - token
                - TOKEN
                type: string
                x-kubernetes-validations:
                - message: 'cannot change to or from Token: make another exposure'
                  rule: (self.lowerAscii() == 'token') == (oldSelf.lowerAscii() == 'token')
              allowFrom:
                description: Admit only clients at these addresses or in these CIDR ranges. The default is all.
                items:
                  maxLength: 49
                  type: string
                maxItems: 64
                type: array
                x-kubernetes-validations:
                - message: each entry must be an address or a CIDR range, such as 203.0.113.0/24
                  rule: self.all(range, isCIDR(range) || isIP(range))
              appTls:
                default: false
                description: Whether the app serves HTTPS itself. Any certificate will do, since visitors see only the gateway's.
                type: boolean
              description:
                description: What runs on the port, for people.
                maxLength: 200
                type: string
              healthCheck:
                description: How the app's health is checked. Health is reported, and never blocks traffic.
                properties:
                  failureThreshold:
                    default: 3
                    description: How many failures in a row make it Unhealthy.
                    format: int32
                    maximum: 65535
                    minimum: 1
                    type: integer
                  interval:
                    default: 10s
                    description: The time between checks, at least 1s.
                    maxLength: 40
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a duration such as 500ms, 90s, 1h30m, 1.5h, 7d or 2w, or a whole number of seconds
                      rule: 'type(self) == int ? self >= 0 : self.matches(''^([0-9]+|(([0-9]*[.])?[0-9]+([mM][sS]|[smhdwSMHDW]))+)$'')'
                  path:
                    description: A path that must answer a GET with 2xx or 3xx. With none, the check is a TCP connect.
                    maxLength: 1024
                    type: string
                    x-kubernetes-validations:
                    - message: must start with / and be percent-encoded
                      rule: self.matches('^/[!-~]*$')
                  timeout:
                    default: 5s
                    description: How long one check may take, at least 100ms.
                    maxLength: 40
                    x-kubernetes-int-or-string: true
                    x-kubernetes-validations:
                    - message: must be a duration such as 500ms, 90s, 1h30m, 1.5h, 7d or 2w, or a whole number of seconds
                      rule: 'type(self) == int ? self >= 0 : self.matches(''^([0-9]+|(([0-9]*[.])?[0-9]+([mM][sS]|[smhdwSMHDW]))+)$'')'
                type: object
                x-kubernetes-validations:
                - fieldPath: .interval
                  message: must be at least 1s
                  rule: 'type(self.interval) == int ? self.interval > 0 : self.interval.matches(''^[0-9]+$|[dwDW]'') ? self.interval.matches(''[1-9]'') : duration(self.interval.lowerAscii()) >= duration(''1s'')'
                - fieldPath: .timeout
                  message: must be at least 100ms
                  rule: 'type(self.timeout) == int ? self.timeout > 0 : self.timeout.matches(''^[0-9]+$|[dwDW]'') ? self.timeout.matches(''[1-9]'') : duration(self.timeout.lowerAscii()) >= duration(''100ms'')'
              hostHeader:
                default: Localhost
                description: With Localhost the app sees a request to localhost, as dev servers expect. With Public it sees the public host.
                enum:
                - Localhost
                - Public
                - localhost
                - LOCALHOST
                - public
                - PUBLIC
                type: string
              idleTimeout:
                description: Expire after this long without use. The default is never.
                maxLength: 40
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: must be a duration such as 500ms, 90s, 1h30m, 1.5h, 7d or 2w, or a whole number of seconds
                  rule: 'type(self) == int ? self >= 0 : self.matches(''^([0-9]+|(([0-9]*[.])?[0-9]+([mM][sS]|[smhdwSMHDW]))+)$'')'
              port:
                description: The port that the app listens on, on loopback or on all addresses. Immutable.
                format: int32
                maximum: 65535
                minimum: 1
                type: integer
                x-kubernetes-validations:
                - message: cannot be changed
                  rule: self == oldSelf
              protocol:
                default: HTTP
                description: HTTP (WebSocket included), WS (the same, with a wss:// URL), H2C (for gRPC) or TCP (a raw port).
                enum:
                - HTTP
                - WS
                - H2C
                - TCP
                - http
                - Http
                - ws
                - Ws
                - h2c
                - H2c
                - tcp
                - Tcp
                type: string
              publicPort:
                description: A raw TCP port on the chart's `tcp.host` that leads to this port. One is chosen when this is 0, or when it is left out and the protocol is TCP.
                format: int32
                maximum: 65535
                minimum: 0
                type: integer
              revoked:
                description: Ends the exposure for good, and keeps it as a record. It cannot be undone.
                properties:
                  reason:
                    description: Why it was revoked.
                    maxLength: 500
                    type: string
                type: object
              routing:
                default: Proxy
                description: Proxy sends requests through Porthole. Direct sends them from the gateway to the pod, which must not have an idle timeout, and whose app must listen on the pod's address.
                enum:
                - Proxy
                - Direct
                - proxy
                - PROXY
                - direct
                - DIRECT
                type: string
              sandboxRef:
                description: The Sandbox, in the same namespace. It need not exist yet. Immutable.
                properties:
                  name:
                    description: The Sandbox's name.
                    maxLength: 253
                    type: string
                    x-kubernetes-validations:
                    - message: 'must be a Sandbox''s name: lower-case letters, digits, dashes and dots'
                      rule: self.matches('^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$')
                required:
                - name
                type: object
                x-kubernetes-validations:
                - message: cannot be changed
                  rule: self == oldSelf
              sourceAddress:
                default: Pod
                description: With Pod, visitors reach the app from the pod's own address. With Loopback they come from 127.0.0.1 or ::1, and get whatever the app grants to local clients, such as a database session with no password.
                enum:
                - Pod
                - Loopback
                - pod
                - POD
                - loopback
                - LOOPBACK
                type: string
              ttl:
                description: Expire this long after creation; raise it to extend. The default is never, and 1h for Token.
                maxLength: 40
                x-kubernetes-int-or-string: true
                x-kubernetes-validations:
                - message: must be a duration such as 500ms, 90s, 1h30m, 1.5h, 7d or 2w, or a whole number of seconds
                  rule: 'type(self) == int ? self >= 0 : self.matches(''^([0-9]+|(([0-9]*[.])?[0-9]+([mM][sS]|[smhdwSMHDW]))+)$'')'
            required:
            - port
            - sandboxRef
            type: object
            x-kubernetes-validations:
            - fieldPath: .access
              message: must be Public with routing Direct
              rule: self.access.lowerAscii() == 'public' || self.routing.lowerAscii() == 'proxy'
            - fieldPath: .access
              message: must be Public for a raw TCP port (publicPort or protocol TCP)
              rule: self.access.lowerAscii() == 'public' || !(has(self.publicPort) || self.protocol.lowerAscii() == 'tcp')
            - fieldPath: .routing
              message: must be Proxy with protocol TCP
              rule: self.routing.lowerAscii() == 'proxy' || !(self.protocol.lowerAscii() == 'tcp')
            - fieldPath: .allowFrom
              message: cannot be enforced with routing Direct
              rule: self.routing.lowerAscii() == 'proxy' || !has(self.allowFrom) || size(self.allowFrom) == 0
            - fieldPath: .idleTimeout
              message: cannot be measured with routing Direct
              rule: 'self.routing.lowerAscii() == ''proxy'' || !has(self.idleTimeout) || (type(self.idleTimeout) == int ? self.idleTimeout == 0 : !self.idleTimeout.matches(''[1-9]''))'
            - fieldPath: .revoked
              message: cannot be undone or changed
              rule: '!has(oldSelf.revoked) || (has(self.revoked) && self.revoked == oldSelf.revoked)'
          status:
            description: What Porthole has observed and decided.
            properties:
              conditions:
                description: 'Ready: a request sent now is served. Healthy: the app passes its check. RouteAccepted: the gateway''s verdict on its HTTPRoute.'
                items:
                  description: One aspect of a resource's state.
                  properties:
                    lastTransitionTime:
                      description: When the status last changed.
                      format: date-time
                      type: string
                    message:
                      description: Why, as a sentence for people.
                      type: string
                    observedGeneration:
                      description: The generation of the spec that this was worked out from.
                      format: int64
                      type: integer
                    reason:
                      description: Why, as one word for programs.
                      type: string
                    status:
                      description: 'Whether it holds: True, False or Unknown.'
                      enum:
                      - 'True'
                      - 'False'
                      - Unknown
                      type: string
                    type:
                      description: Which aspect this is.
                      type: string
                  required:
                  - lastTransitionTime
                  - message
                  - reason
                  - status
                  - type
                  type: object
                type: array
                x-kubernetes-list-map-keys:
                - type
                x-kubernetes-list-type: map
              endedAt:
                description: When it expired or was revoked.
                format: date-time
                type: string
              expiresAt:
                description: When its ttl ends.
                format: date-time
                type: string
              expiryAnnounced:
                description: Whether the warning that comes five minutes before expiry has been given.
                type: boolean
              hostId:
                description: 'The random part of its host name: the sandbox''s id, or for Token one of its own.'
                type: string
              lastActivityAt:
                description: The last recorded use. Kept only with an idle timeout.
                format: date-time
                type: string
              observedGeneration:
                description: The generation of the spec that this status reflects.
                format: int64
                type: integer
              phase:
                description: Pending, Active, Unhealthy, Hibernated, Stopped, Expired, Revoked or Rejected.
                enum:
                - Pending
                - Active
                - Unhealthy
                - Hibernated
                - Stopped
                - Expired
                - Revoked
                - Rejected
                type: string
              publicPort:
                description: The raw TCP port that it holds.
                format: int32
                maximum: 65535
                minimum: 0
                type: integer
              revokedAt:
                description: When it was revoked.
                format: date-time
                type: string
              sandboxId:
                description: The id of the sandbox that it belongs to. A later sandbox of the same name has another.
                type: string
              tokenHash:
                description: 'For Token: the token''s SHA-256, by which the proxy checks it without reading Secrets.'
                type: string
              tokenSecretName:
                description: 'For Token: a Secret with the keys `token` and `url`. Deleting or editing that Secret issues a new token.'
                type: string
              url:
                description: Where the port is reached. For Token, the link in the Secret is needed as well.
                type: string
            type: object
        required:
        - spec
        title: PortExposure
        type: object
    selectableFields:
    - jsonPath: .spec.sandboxRef.name
    served: true
    storage: true
    subresources:
      status: {}
