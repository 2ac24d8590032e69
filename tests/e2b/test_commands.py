"""Commands and terminals."""

import inspect
import json
from typing import Any

import pytest
from e2b import (
    AuthenticationException,
    CommandExitException,
    InvalidArgumentException,
    NotFoundException,
    PtySize,
    TimeoutException,
)
from support import done, eventually, output

pytestmark = pytest.mark.anyio


async def test_a_command_runs_as_user_at_home_with_every_layer_of_variables(box: Any) -> None:
    assert (
        await output(box, "echo $(whoami) $HOME $PWD $(sudo whoami) >/dev/stdout")
        == "user /home/user /home/user root\n"
    )
    assert await output(box, "whoami; pwd", user="root", cwd="/tmp") == "root\n/tmp\n"
    assert await output(box, 'printf %s "$SHARED"') == "Ada's $HOME\n2"
    script = "python3 -c 'import json, os; print(json.dumps(dict(os.environ)))'"
    variables = json.loads(await output(box, script, envs={"SHARED": "own"}))
    assert (variables["SHARED"], variables["PORTHOLE_WORKSPACE"]) == ("own", "/home/user")


async def test_output_is_streamed_and_whole(box: Any) -> None:
    pieces: list[str] = []
    result = await done(box.commands.run("seq 500000; echo é >&2", on_stdout=pieces.append))
    assert "".join(pieces) == result.stdout == "".join(f"{number}\n" for number in range(1, 500001))
    assert (result.stderr, result.exit_code) == ("é\n", 0)


async def test_each_failure_has_its_exception(box: Any) -> None:
    with pytest.raises(CommandExitException) as failure:
        await output(box, "echo no >&2; exit 3")
    assert (failure.value.exit_code, failure.value.stderr, failure.value.error) == (3, "no\n", "exit status 3")
    with pytest.raises(InvalidArgumentException, match="no directory"):
        await output(box, "true", cwd="missing")
    with pytest.raises(AuthenticationException, match="no such account"):
        await output(box, "true", user="stranger")
    with pytest.raises(NotFoundException):
        await done(box.commands.connect(999999))


async def test_a_timeout_kills_a_command_but_not_what_a_finished_one_left(box: Any) -> None:
    await output(box, "sleep 601 &", timeout=5)
    with pytest.raises(TimeoutException):
        await output(box, "sleep 602", timeout=6)

    async def only_the_first_is_left() -> bool:
        return await output(box, "pgrep --list-full --full '^sleep 60' | cut -d' ' -f2-") == "sleep 601\n"

    await eventually(only_the_first_is_left)


async def test_a_background_command_is_listed_fed_joined_and_killed(box: Any) -> None:
    first = await done(box.commands.run("cat", background=True, stdin=True))
    assert [(it.pid, it.args[-1]) for it in await done(box.commands.list())] == [(first.pid, "cat")]
    await output(box, f"kill -0 {first.pid}")
    second = await done(box.commands.connect(first.pid))
    await done(box.commands.send_stdin(first.pid, "a"))
    if inspect.iscoroutinefunction(box.commands.run):
        stream = box.commands.stream_input(first.pid)
        await done(stream.send("bc"))
        await stream.close()
    else:
        box.commands.stream_input(first.pid, ["b", "c"])
    await done(box.commands.close_stdin(first.pid))
    assert [(await done(handle.wait())).stdout for handle in (first, second)] == ["abc", "abc"]

    doomed = await done(box.commands.run("sleep 100", background=True))
    assert await done(doomed.kill())
    with pytest.raises(CommandExitException) as failure:
        await done(doomed.wait())
    assert failure.value.exit_code == -1
    assert not await done(box.commands.kill(doomed.pid))


async def test_a_terminal_takes_input_and_a_new_size(box: Any) -> None:
    screen = bytearray()
    is_async = inspect.iscoroutinefunction(box.pty.create)
    terminal = await done(box.pty.create(PtySize(rows=24, cols=80), **({"on_data": screen.extend} if is_async else {})))
    await done(box.pty.resize(terminal.pid, PtySize(rows=31, cols=101)))
    await done(box.pty.send_stdin(terminal.pid, b"stty size >$(tty); exit\n"))
    await done(terminal.wait(**({} if is_async else {"on_pty": screen.extend})))
    assert b"31 101" in screen

    other = await done(box.pty.create(PtySize(rows=24, cols=80), **({"on_data": screen.extend} if is_async else {})))
    joined = await done(box.pty.connect(other.pid, **({"on_data": screen.extend} if is_async else {})))
    assert await done(box.pty.kill(other.pid))
    with pytest.raises(CommandExitException):
        await done(joined.wait())


async def test_git_works_through_commands(box: Any) -> None:
    await done(box.git.init("repository", initial_branch="trunk"))
    assert (await done(box.git.status("repository"))).current_branch == "trunk"
