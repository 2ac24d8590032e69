"""Making, finding, pausing and ending sandboxes, and reaching their ports."""

from datetime import UTC, datetime, timedelta
from typing import Any

import pytest
from e2b import (
    AuthenticationException,
    SandboxException,
    SandboxNotFoundException,
    SandboxNotRunningException,
    SandboxQuery,
    SandboxState,
    Secret,
    Template,
    Volume,
)
from support import done, eventually, output, serve, visit

pytestmark = pytest.mark.anyio


async def listed(sdk: Any, order: str | None = None, **query: Any) -> list[str]:
    pages, ids = sdk.list(SandboxQuery(**query), limit=1, order=order), []
    while pages.has_next:
        ids += [info.sandbox_id for info in await done(pages.next_items())]
    return ids


async def seconds_left(box: Any) -> float:
    return float(((await done(box.get_info())).end_at - datetime.now(UTC)).total_seconds())


async def test_a_sandbox_is_listed_paused_resumed_and_killed(sdk: Any, box: Any) -> None:
    metadata = {"a b&c": "100% = ü+"}
    own = await done(sdk.create(timeout=600, metadata=metadata, idempotency_key="once"))
    assert (await done(sdk.create(timeout=600, metadata=metadata, idempotency_key="once"))).sandbox_id == own.sandbox_id
    info = await done(own.get_info())
    assert (info.template_id, info.metadata, info.state) == ("base", metadata, SandboxState.RUNNING)
    assert await listed(sdk) == [own.sandbox_id, box.sandbox_id]
    assert await listed(sdk, order="asc", template="base") == [box.sandbox_id, own.sandbox_id]
    assert await listed(sdk, metadata=metadata) == [own.sandbox_id]
    assert await listed(sdk, started_after=info.started_at - timedelta(milliseconds=1)) == [own.sandbox_id]

    await done(sdk.connect(own.sandbox_id, timeout=60))
    assert 540 < await seconds_left(own) <= 600
    await done(own.set_timeout(200))
    assert 180 < await seconds_left(own) <= 200

    await serve(own, 3000)
    assert visit(own, 3000).json()["host"] == "localhost:3000"
    process = await done(own.commands.run("read line; echo got $line", background=True, stdin=True, timeout=0))
    assert [await done(own.pause()) for _ in range(2)] == [True, False]
    assert not await done(own.is_running())
    assert await listed(sdk, state=[SandboxState.PAUSED]) == [own.sandbox_id]
    assert visit(own, 3000).status_code == 503
    with pytest.raises(SandboxNotRunningException):
        await output(own, "true")

    resumed = await done(sdk.connect(own.sandbox_id))
    assert await done(own.is_running()) and visit(own, 3000).status_code == 200
    joined = await done(resumed.commands.connect(process.pid))
    await done(resumed.commands.send_stdin(process.pid, "this\n"))
    assert (await done(joined.wait())).stdout == "got this\n"

    assert [await done(own.kill()) for _ in range(2)] == [True, False]
    assert not await done(own.is_running())
    with pytest.raises(SandboxNotRunningException):
        await done(own.files.exists("anything"))
    for call in (own.get_info, own.connect, own.pause, lambda: own.set_timeout(5)):
        with pytest.raises(SandboxNotFoundException):
            await done(call())


async def test_a_deadline_pauses_a_guarded_sandbox_which_only_its_token_resumes(sdk: Any) -> None:
    lifecycle = {"on_timeout": "pause", "auto_resume": True}
    own = await done(
        sdk.create(lifecycle=lifecycle, allow_internet_access=False, network={"allow_public_traffic": False})
    )
    assert (await done(own.get_info())).allow_internet_access is False
    await serve(own, 3000)
    token = {"e2b-traffic-access-token": own.traffic_access_token}
    assert "e2b-traffic-access-token" not in visit(own, 3000, token).json()
    await done(own.set_timeout(1))

    async def is_paused() -> bool:
        return bool((await done(own.get_info())).state == SandboxState.PAUSED)

    await eventually(is_paused)
    assert visit(own, 3000).status_code == 401 and await is_paused()
    assert visit(own, 3000, token).status_code == 200
    await done(own.kill())


async def test_files_outlast_a_snapshot_and_a_pause_without_memory_and_a_deadline_kills(sdk: Any, box: Any) -> None:
    await done(box.files.write("kept", "before"))
    snapshot = await done(box.create_snapshot(name="saved"))
    await done(box.files.write("kept", "after"))
    assert [it.snapshot_id for it in await done(box.list_snapshots().next_items())] == ["saved"]
    fork = await done(sdk.create(snapshot.snapshot_id))
    assert await output(fork, "cat kept; touch /tmp/lost") == "before"
    assert await done(fork.list_snapshots().next_items()) == []

    assert await done(fork.pause(mode="filesystem"))
    await done(fork.connect())
    assert await output(fork, "cat kept; ls /tmp | grep -c lost || true") == "before0\n"
    assert [await done(sdk.delete_snapshot("saved")) for _ in range(2)] == [True, False]

    await done(fork.set_timeout(3))
    with pytest.raises(SandboxNotRunningException):
        await output(fork, "sleep 50")
    assert await listed(sdk) == [box.sandbox_id]


async def test_what_is_refused_is_named(sdk: Any, box: Any) -> None:
    refused: dict[str, Any] = {
        "cpuCount": lambda: sdk.create(cpu_count=2),
        "memoryMB": lambda: sdk.create(memory_mb=1024),
        "network.denyOut": lambda: sdk.create(network={"deny_out": ["192.0.2.1"]}),
        "volumeMounts": lambda: sdk.create(volume_mounts={"/data": "volume"}),
        "mcp": lambda: sdk.create(mcp={"fetch": {}}),
        "iam": lambda: sdk.create(iam={"tokens": {"a": Secret.iam_token(audience="a", token_type="JWT-SVID")}}),
        "timeout": lambda: sdk.create(timeout=86401),
        "metadata": lambda: sdk.create(metadata={"large": "x" * 40000}),
        'named "missing"': lambda: sdk.create("missing"),
        "memory": lambda: box.create_snapshot(mode="full"),
        "/fork": box.fork,
        "/metrics": box.get_metrics,
        "/network": lambda: box.update_network({"allow_internet_access": False}),
        "/paused-retention": lambda: box.set_paused_retention(3600),
    }
    for name, call in refused.items():
        with pytest.raises(SandboxException, match=name):
            await done(call())
    elsewhere: dict[str, Any] = {
        "/volumes": lambda: Volume.create("a"),
        "/secrets": lambda: Secret.create("a", "b"),
        "/templates": lambda: Template.build(Template().from_image("debian"), "a"),
    }
    for name, call in elsewhere.items():
        with pytest.raises(Exception, match=f"does not support POST .*{name}"):
            call()
    with pytest.raises(AuthenticationException):
        await done(sdk.create(api_key="wrong"))
    assert await listed(sdk) == [box.sandbox_id]
