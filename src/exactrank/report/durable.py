"""Replacing a file so that neither a crash nor the replacement loses anything."""

import contextlib
import os
import secrets
import shutil
import stat
import sys
from pathlib import Path


def create_like(new: Path, old: Path) -> None:
    """Create an empty file that is never open to more users than `old`, if there is one."""
    try:
        status = old.stat()
    except FileNotFoundError:
        new.touch(exist_ok=False)
        return
    new.touch(0o600, exist_ok=False)
    if sys.platform != "win32":
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(new, *owner)
        with contextlib.suppress(OSError):  # some shares have no modes
            new.chmod(stat.S_IMODE(status.st_mode) | stat.S_IWUSR)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows and some shares cannot
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def replace_content(path: Path, content: bytes) -> None:
    """Readers see the old content or the new, never a part. It is on the disk on return."""
    if path.exists() and not path.is_file():  # a device or a pipe
        path.write_bytes(content)
        return
    path = path.resolve()
    # No user's file is so named.
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.new")
    try:
        create_like(draft, path)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)
