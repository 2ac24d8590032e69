"""Runs each test with both of the official Python SDKs. tests/e2e/e2b sets the variables and starts pytest."""

import os
from collections.abc import AsyncIterator
from typing import Any

import pytest
from e2b import AsyncSandbox, Sandbox
from support import done

# Without this the SDK would call E2B's own service.
if ".localhost:" not in os.environ.get("E2B_DOMAIN", ""):
    raise pytest.UsageError("E2B_DOMAIN must be a development cluster's: use hack/e2e e2b")


@pytest.fixture(scope="session", autouse=True)
def anyio_backend() -> str:
    return "asyncio"


@pytest.fixture(scope="session", params=[Sandbox, AsyncSandbox], ids=["blocking", "awaiting"])
def sdk(request: pytest.FixtureRequest) -> object:
    return request.param


@pytest.fixture(scope="session")
async def box(sdk: Any) -> AsyncIterator[Any]:
    """The sandbox of all tests that leave it running."""
    made = await done(sdk.create(envs={"SHARED": "Ada's $HOME\n2"}))
    yield made
    await done(made.kill())
