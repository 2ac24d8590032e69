# Released CEL rules, each with a rule that accepts all that it did. That cannot be computed, so review each entry.
# tests/e2e/exposing/schema.rs gives the API server both the old spellings and the new.
- released: >-
    self.access in ['Public', 'public'] || self.routing in ['Proxy', 'proxy']
  wider: >-
    self.access.lowerAscii() == 'public' || self.routing.lowerAscii() == 'proxy'
- released: >-
    self.access in ['Public', 'public'] || !(has(self.publicPort) || self.protocol in ['TCP', 'tcp'])
  wider: >-
    self.access.lowerAscii() == 'public' || !(has(self.publicPort) || self.protocol.lowerAscii() == 'tcp')
- released: >-
    self.routing in ['Proxy', 'proxy'] || !(self.protocol in ['TCP', 'tcp'])
  wider: >-
    self.routing.lowerAscii() == 'proxy' || !(self.protocol.lowerAscii() == 'tcp')
- released: >-
    self.routing in ['Proxy', 'proxy'] || !has(self.allowFrom) || size(self.allowFrom) == 0
  wider: >-
    self.routing.lowerAscii() == 'proxy' || !has(self.allowFrom) || size(self.allowFrom) == 0
- released: >-
    self.routing in ['Proxy', 'proxy'] || !has(self.idleTimeout) || (type(self.idleTimeout) == int ? self.idleTimeout == 0 : !self.idleTimeout.matches('[1-9]'))
  wider: >-
    self.routing.lowerAscii() == 'proxy' || !has(self.idleTimeout) || (type(self.idleTimeout) == int ? self.idleTimeout == 0 : !self.idleTimeout.matches('[1-9]'))
- released: >-
    (self in ['Token', 'token']) == (oldSelf in ['Token', 'token'])
  wider: >-
    (self.lowerAscii() == 'token') == (oldSelf.lowerAscii() == 'token')
- released: >-
    type(self.interval) == int ? self.interval > 0 : self.interval.matches('^[0-9]+$|d') ? self.interval.matches('^0*[1-9]') : duration(self.interval) >= duration('1s')
  wider: >-
    type(self.interval) == int ? self.interval > 0 : self.interval.matches('^[0-9]+$|[dwDW]') ? self.interval.matches('[1-9]') : duration(self.interval.lowerAscii()) >= duration('1s')
- released: >-
    type(self.timeout) == int ? self.timeout > 0 : self.timeout.matches('^[0-9]+$|d') ? self.timeout.matches('^0*[1-9]') : duration(self.timeout) >= duration('100ms')
  wider: >-
    type(self.timeout) == int ? self.timeout > 0 : self.timeout.matches('^[0-9]+$|[dwDW]') ? self.timeout.matches('[1-9]') : duration(self.timeout.lowerAscii()) >= duration('100ms')
- released: >-
    type(self) == int ? self >= 0 : self.matches('^([0-9]+|([0-9]+(ms|s|m|h|d))+)$')
  wider: >-
    type(self) == int ? self >= 0 : self.matches('^([0-9]+|(([0-9]*[.])?[0-9]+([mM][sS]|[smhdwSMHDW]))+)$')
- released: >-
    !has(self.restartPolicy) || self.restartPolicy == 'Always'
  wider: >-
    !has(self.restartPolicy) || self.restartPolicy in ['Always', 'OnFailure', 'Never']
