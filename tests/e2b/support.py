"""What lets one test drive the sync and the async SDK."""

import asyncio
import inspect
import time
from collections.abc import Awaitable, Callable
from typing import Any

import httpx


async def done(result: Any) -> Any:
    return await result if inspect.isawaitable(result) else result


async def output(box: Any, command: str, **options: Any) -> str:
    return str((await done(box.commands.run(command, **options))).stdout)


async def eventually(check: Callable[[], Awaitable[bool]]) -> None:
    deadline = time.monotonic() + 60
    while not await check():
        assert time.monotonic() < deadline, "it did not come about"
        await asyncio.sleep(0.1)


async def serve(box: Any, port: int) -> None:
    """Returns as soon as a server listens on loopback. It answers with the request's headers."""
    server = "require('http').createServer((request, response) => response.end(JSON.stringify(request.headers)))"
    script = f"{server}.listen({port}, '127.0.0.1', console.log)"
    await output(box, f'mkfifo {port}; node -e "{script}" >{port} 2>&1 & read <{port}')


def visit(box: Any, port: int, headers: dict[str, str] | None = None) -> httpx.Response:
    return httpx.get(f"https://{box.get_host(port)}/", headers=headers, timeout=60)
