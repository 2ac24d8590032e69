"""Files, their signed URLs, and watches."""

import inspect
import io
import random
from typing import Any

import httpx
import pytest
from e2b import (
    FileNotFoundException,
    FilesystemEvent,
    FileType,
    InvalidArgumentException,
    NotEnoughSpaceException,
    TemplateException,
)
from support import done, eventually, output

pytestmark = pytest.mark.anyio


async def test_every_way_of_writing_gives_the_same_bytes_to_every_way_of_reading(box: Any) -> None:
    content = random.Random(1).randbytes(3 << 20)
    ways: list[tuple[Any, dict[str, bool]]] = [(content, {}), (content, {"gzip": True}), (io.BytesIO(content), {})]
    for number, (data, options) in enumerate(ways):
        written = await done(box.files.write(f"ways/{number}/a b+ü", data, **options))
        assert (written.path, written.name, written.type) == (f"/home/user/ways/{number}/a b+ü", "a b+ü", FileType.FILE)
        assert await done(box.files.read(written.path, format="bytes")) == content
    stream = await done(box.files.read("~/ways/0/a b+ü", format="stream"))
    assert b"".join([piece async for piece in stream] if hasattr(stream, "__aiter__") else stream) == content
    assert await output(box, "stat -c %U ways ways/0/*") == "user\nuser\n"

    names = ['many/"quoted"; 100%', "many/line\nbreak", "/tmp/日本語"]
    await done(box.files.write_files([{"path": name, "data": name} for name in names]))
    assert [await done(box.files.read(name)) for name in names] == names
    assert (await done(box.files.write("own", "", user="root"))).path == "/root/own"


async def test_entries_are_made_described_listed_moved_and_removed(box: Any) -> None:
    assert [await done(box.files.make_dir("tree/inner")) for _ in range(2)] == [True, False]
    await output(box, "cd tree; echo hi >inner/file; chmod 640 inner/file; ln -s inner link")
    file = await done(box.files.get_info("tree/inner/file"))
    assert (file.size, file.mode, file.permissions, file.owner, file.group) == (3, 0o640, "-rw-r-----", "user", "user")
    listed = [(entry.name, entry.type, entry.symlink_target) for entry in await done(box.files.list("tree", depth=2))]
    assert listed == [("inner", FileType.DIR, None), ("file", FileType.FILE, None), ("link", FileType.SYMLINK, "inner")]
    assert (await done(box.files.rename("tree/inner", "tree/new/place"))).path == "/home/user/tree/new/place"
    assert await done(box.files.exists("tree/new/place/file"))
    for _ in range(2):
        await done(box.files.remove("tree"))
    assert not await done(box.files.exists("tree"))


async def test_each_failure_has_its_exception(box: Any) -> None:
    for call in (box.files.read, box.files.get_info, box.files.list, lambda path: box.files.rename(path, "other")):
        with pytest.raises(FileNotFoundException):
            await done(call("missing"))
    with pytest.raises(InvalidArgumentException, match="directory"):
        await done(box.files.read("/tmp"))
    with pytest.raises(InvalidArgumentException, match="refused to delete"):
        await done(box.files.remove(""))
    with pytest.raises(NotEnoughSpaceException):
        await done(box.files.write("/dev/shm/large", bytes(65 << 20), gzip=True))
    assert await output(box, "ls -A /dev/shm") == ""
    with pytest.raises(TemplateException):
        await done(box.files.write("noted", "", metadata={"a": "b"}))


async def test_a_signed_url_allows_only_what_it_was_made_for(box: Any) -> None:
    upload, download = box.upload_url("signed+1 ü"), box.download_url("signed+1 ü", use_signature_expiration=60)
    httpx.post(upload, files={"file": ("ignored", b"<b>sent</b>")}).raise_for_status()
    fetched = httpx.get(download)
    assert (fetched.text, fetched.headers["content-type"]) == ("<b>sent</b>", "application/octet-stream")
    late = box.download_url("signed+1 ü", use_signature_expiration=-5)
    for refused in (upload, late, download.replace("path=signed", "path=other"), download + "&username=root"):
        assert httpx.get(refused).status_code == 401
    assert httpx.get(download.replace("?", "?path=/etc/passwd&")).status_code == 400


async def test_a_watch_reports_changes_below_its_directory(box: Any) -> None:
    events: list[FilesystemEvent] = []
    is_async = inspect.iscoroutinefunction(box.files.watch_dir)
    options = {"on_event": events.append} if is_async else {}
    with pytest.raises(FileNotFoundException):
        await done(box.files.watch_dir("watched", **options))
    with pytest.raises(TemplateException):
        await done(box.files.watch_dir("/tmp", include_entry=True, **options))
    await done(box.files.make_dir("watched/inner"))
    watch = await done(box.files.watch_dir("watched", recursive=True, **options))
    await done(box.files.write("watched/inner/a", "1"))
    await output(box, "cd watched; chmod +x inner/a; mv inner/a b; rm b")

    async def all_have_come() -> bool:
        events.extend([] if is_async else watch.get_new_events())
        return len(events) >= 6

    await eventually(all_have_come)
    await done(watch.stop())
    inner = [f"{kind} inner/a" for kind in ("create", "write", "chmod", "rename")]
    assert [f"{event.type.value} {event.name}" for event in events] == [*inner, "create b", "remove b"]
