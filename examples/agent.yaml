# A coding agent at work on a terminal that its team can join, from anywhere and at any time. The script stands in for
# the agent: its output keeps the sandbox awake, and after a wake it goes on from its journal in the workspace.
#
#   id=$(porthole exec agent --detach -t -- python3 /agent/work.py)
#   porthole attach agent $id                # replays what you missed; type to steer it, and Ctrl-] to leave
#   porthole attach agent $id --read-only    # for those who only watch
#   porthole open agent 8000                 # its files, for the owner alone
apiVersion: porthole.dev/v1alpha1
kind: Sandbox
metadata:
  name: agent
spec:
  runner: true
  owner: owner@example.com
  selfExpose: Private
  idleTimeout: 10m
  workspace:
    size: 1Gi
  podTemplate:
    spec:
      containers:
        - name: app
          image: python:3-slim
          workingDir: /workspace
          command: [python3, -m, http.server, "8000", --bind, 127.0.0.1]
          volumeMounts: [{name: agent, mountPath: /agent}]
      volumes: [{name: agent, configMap: {name: agent}}]
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: agent
data:
  work.py: |
    import pathlib, select, sys

    journal = pathlib.Path("journal")
    journal.touch()
    task = "the backlog"
    for step in range(len(journal.read_text().splitlines()) + 1, 1001):
        with journal.open("a") as file:
            print(f"finished step {step} of {task}", file=file)
        print(f"finished step {step} of {task}")
        if select.select([sys.stdin], [], [], 5)[0]:
            task = input()
---
apiVersion: porthole.dev/v1alpha1
kind: PortExposure
metadata:
  name: agent
spec:
  sandboxRef:
    name: agent
  port: 8000
  access: Private
