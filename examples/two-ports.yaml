# A front end on port 3000 and its API on port 4000, written as for localhost. The API allows only the origin
# http://localhost:3000, and the front end finds the API's URL in PORTHOLE_URL_TEMPLATE.
apiVersion: porthole.dev/v1alpha1
kind: Sandbox
metadata:
  name: two-ports
spec:
  podTemplate:
    spec:
      containers:
        - name: front
          image: python:3-slim
          workingDir: /tmp
          command:
            - sh
            - -c
            - |
              api=$(echo "$PORTHOLE_URL_TEMPLATE" | sed 's/{port}/4000/')
              cat >index.html <<PAGE
              <!doctype html><title>Two ports</title><body><script>
                fetch("$api").then((reply) => reply.text()).then((text) => document.body.append(text));
              </script>
              PAGE
              exec python3 -m http.server 3000 --bind 127.0.0.1
        - name: api
          image: python:3-slim
          command:
            - python3
            - -c
            - |
              from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

              class Api(BaseHTTPRequestHandler):
                  def do_GET(self):
                      self.send_response(200)
                      if self.headers["Origin"] == "http://localhost:3000":
                          self.send_header("Access-Control-Allow-Origin", "http://localhost:3000")
                      self.end_headers()
                      self.wfile.write(b"Hello from the API")

              ThreadingHTTPServer(("", 4000), Api).serve_forever()
          # A request that wakes the sandbox waits for this, so the front end never runs without its API.
          readinessProbe:
            tcpSocket: {port: 4000}
            periodSeconds: 1
---
apiVersion: porthole.dev/v1alpha1
kind: PortExposure
metadata:
  name: two-ports
spec:
  sandboxRef:
    name: two-ports
  port: 3000
---
apiVersion: porthole.dev/v1alpha1
kind: PortExposure
metadata:
  name: two-ports-api
spec:
  sandboxRef:
    name: two-ports
  port: 4000
