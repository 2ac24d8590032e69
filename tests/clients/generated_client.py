"""Generates a client with openapi-python-client, and makes every call with it: API-URL TOKEN NAMESPACE SANDBOX-SPEC."""

import importlib
import io
import json
import pkgutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

url, token, namespace, spec = sys.argv[1:]


def generate(directory: Path) -> None:
    config = directory / "config.json"
    config.write_text(json.dumps({"post_hooks": []}))
    command = [sys.executable, "-m", "openapi_python_client", "generate", "--url", f"{url}/openapi.json"]
    paths = [f"--config={config}", f"--output-path={directory / 'generated'}"]
    subprocess.run([*command, "--meta=none", "--fail-on-warning", *paths], check=True, stdout=sys.stderr)
    sys.path.insert(0, str(directory))


def call_everything() -> None:
    client = importlib.import_module("generated").AuthenticatedClient(base_url=url, token=token)
    models = importlib.import_module("generated.models")
    groups = pkgutil.walk_packages(importlib.import_module("generated.api").__path__, "generated.api.")
    modules = {module.name.rsplit(".", 1)[1]: module.name for module in groups if not module.ispkg}
    untried = set(modules)

    def call(operation: str, *path: object, **arguments: object) -> Any:  # noqa: ANN401 (its types are generated)
        untried.discard(operation)
        module = importlib.import_module(modules[operation])
        response = module.sync_detailed(namespace, *path, client=client, **arguments)
        assert response.status_code < 300, f"{operation}: {response.content!r}"
        assert response.parsed is not None, operation
        return response.parsed

    call("create_sandbox", body=models.CreateRequest.from_dict({"name": "web", "spec": json.loads(spec)}))
    check = models.HealthCheckRequest(path="/")
    exposed = call("expose", "web", body=models.ExposeRequest(port=3000, ttl_seconds=600, health_check=check))
    link = call("expose", "web", body=models.ExposeRequest(port=3000, access="token"))
    assert call("extend", "web", 3000, body=models.ExtendRequest(seconds=60)).expires_at > exposed.expires_at
    assert len(call("list_exposures", "web")) == 2
    assert call("revoke", "web", link.id, body=models.RevokeRequest(reason="leaked")).revoked_reason == "leaked"
    assert call("wake_sandbox", "web").status == "running"
    note = importlib.import_module("generated.types").File(payload=io.BytesIO(b"hello"))
    assert call("write_file", "web", path="a/note", body=note).size == 5
    assert call("read_file", "web", path="a/note").payload.read() == b"hello"
    ran = call("exec_command", "web", body=models.ExecRequest(command=["cat", "a/note"]))
    assert ran.stdout == "hello"
    assert call("list_processes", "web")[0].id == call("signal_process", "web", ran.id).id
    assert "event: exit" in call("follow_process", "web", ran.id)
    assert call("delete_file", "web", path="a").status == "deleted"
    # The generator has no WebSockets.
    untried.remove("attach_process")
    assert call("snapshot_sandbox", "web", body=models.SnapshotRequest(name="saved")).name == "saved"
    assert call("snapshot_sandbox", "web").name.startswith("web-")
    assert call("pause_sandbox", "web").paused_at
    assert call("hibernate_sandbox", "web").status == "hibernated"
    assert call("stop_sandbox", "web").status == "stopped"
    assert call("stop_sandbox", "web", body=models.StopRequest(reason="done")).stop_reason == "done"
    call("start_sandbox", "web")
    assert call("read_sandbox", "web").name == call("list_sandboxes")[0].name == "web"
    assert call("unexpose", "web", 3000).removed == [exposed.id]
    assert call("unexpose_all", "web").removed == []

    # The generated call reads the stream to its end, which comes when the sandbox is deleted.
    hooks = client.get_httpx_client().event_hooks["response"]

    def delete_once_followed(_: object) -> None:
        hooks.clear()
        call("delete_sandbox", "web")

    hooks.append(delete_once_followed)
    assert '"status":"deleted"' in call("follow_sandbox", "web")
    assert not untried, untried


with tempfile.TemporaryDirectory() as scratch:
    generate(Path(scratch))
    call_everything()
