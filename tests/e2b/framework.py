"""LangChain's Deep Agents back end for E2B, as its own documentation uses it. It prints what a file it wrote prints."""

import os

from e2b import Sandbox
from langchain_e2b import E2BSandbox  # type: ignore[import-untyped]

with Sandbox.create(domain=os.environ["E2B_DOMAIN"]) as sandbox:
    backend = E2BSandbox(sandbox=sandbox)
    assert backend.write("/home/user/answer.py", "print(6 * 6)\n").error is None
    assert backend.edit("/home/user/answer.py", "6 * 6", "6 * 7").error is None
    print(backend.execute("python3 answer.py").output, end="")
