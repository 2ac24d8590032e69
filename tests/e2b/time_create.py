"""For the benchmarks: reads a template's name from each line, and prints the seconds to a first command's output."""

import os
import sys
import time

from e2b import Sandbox

for template in sys.stdin:
    began = time.perf_counter()
    with Sandbox.create(template.strip(), domain=os.environ["E2B_DOMAIN"]) as sandbox:
        assert sandbox.commands.run("echo hi").stdout == "hi\n"
        took = time.perf_counter() - began
    print(took, flush=True)
