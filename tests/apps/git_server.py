"""Serves git repositories over HTTP on port 8000, with Git LFS, and over SSH on port 22.

Over HTTP, those whose names begin with `private` ask for the user `ada` and $PASSWORD. The SSH key is /tmp/key.
"""

import base64
import functools
import http.server
import json
import os
import socket
import subprocess

ADDRESS = socket.gethostbyname(socket.gethostname())
HISTORY = """
git config --global user.name tests
git config --global user.email tests@example.com
publish() { git clone --quiet --mirror . /tmp/$1.git && git -C /tmp/$1.git update-server-info; }
submodule() {
  git config --file .gitmodules submodule.$1.path $1
  git config --file .gitmodules submodule.$1.url $2
  git update-index --add --cacheinfo 160000,$(git -C /tmp/work rev-parse ${3:-main}),$1
  git add .gitmodules
}

git init --quiet --initial-branch main /tmp/work && cd /tmp/work
ln -s /etc escape
echo old >version && git add . && git commit --quiet --message old && git tag old
echo new >version && git commit --quiet --all --message new
echo proposed >version && git commit --quiet --all --message proposed
git update-ref refs/pull/7/head HEAD && git reset --quiet --hard HEAD~
publish public && publish private

git init --quiet --initial-branch main /tmp/shop && cd /tmp/shop
git lfs install --local && git lfs track '*.bin'
echo large >model.bin && git add .
submodule relative ../private.git old
submodule by-ssh ssh://gitlab@$ADDRESS:2222/private.git
git commit --quiet --message shop && publish private-shop

# Its submodule is on this server too, but under another name.
git init --quiet --initial-branch main /tmp/foreign && cd /tmp/foreign
submodule lib http://$(echo $ADDRESS | tr . -).default.pod.cluster.local:8000/private.git
git commit --quiet --message foreign && publish private-foreign

ssh-keygen -q -t ed25519 -N '' -f /tmp/key && ssh-keygen -q -t ed25519 -N '' -f /tmp/host-key
mkdir -p /run/sshd /root/.ssh && cp /tmp/key.pub /root/.ssh/authorized_keys
/usr/sbin/sshd -h /tmp/host-key
"""
CREDENTIAL = "Basic " + base64.b64encode(f"ada:{os.environ['PASSWORD']}".encode()).decode()


class Handler(http.server.SimpleHTTPRequestHandler):
    def refused(self) -> bool:
        if not self.path.startswith("/private") or self.headers["Authorization"] == CREDENTIAL:
            return False
        self.send_response(401)
        self.send_header("WWW-Authenticate", 'Basic realm="git"')
        self.end_headers()
        return True

    def do_GET(self) -> None:
        if not self.refused():
            super().do_GET()

    def do_POST(self) -> None:
        """Git LFS's batch call, which asks where to download objects."""
        objects = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["objects"]
        if self.refused():
            return
        for wanted in objects:
            oid = wanted["oid"]
            href = f"http://{ADDRESS}:8000/shop/.git/lfs/objects/{oid[:2]}/{oid[2:4]}/{oid}"
            wanted["actions"] = {"download": {"href": href}}
        self.send_response(200)
        self.send_header("Content-Type", "application/vnd.git-lfs+json")
        self.end_headers()
        self.wfile.write(json.dumps({"objects": objects}).encode())


subprocess.run(["sh", "-ec", HISTORY], env={**os.environ, "ADDRESS": ADDRESS}, check=True)
http.server.ThreadingHTTPServer(("", 8000), functools.partial(Handler, directory="/tmp")).serve_forever()
