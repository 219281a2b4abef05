"""Writing output so that a failed run leaves an existing file as it was."""

from __future__ import annotations

import errno
import io
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from rsdp_verify.errors import InputError, WriteFailure

_FAULTS_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EMFILE, errno.ENFILE)
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(\d+))/fd/(\d+)")
_MOST_LINKS = 40


@contextmanager
def atomic_output(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary stream whose content reaches `path` only when the block ends without an error.

    A file is replaced. A device, a pipe or an open descriptor such as /dev/stdout is written to.
    """
    try:
        descriptor, target = _descriptor(Path(path)), Path(path)
        if target.is_dir():
            raise InputError(str(path), "this is not a regular file", "Give the name of a file to write.")
        if descriptor is not None or (target.exists() and not target.is_file()):
            yield (content := io.BytesIO())
            # Opening the name again would lose the descriptor's position, and its appending.
            with open(target if descriptor is None else os.dup(descriptor), "wb") as device:
                device.write(content.getbuffer())
        else:
            with _replacing(Path(os.path.realpath(path))) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"cannot be written ({error.strerror})"
        if error.errno in _FAULTS_OF_THE_MACHINE:
            raise WriteFailure(str(path), cause, "Make room, or write to another disk.") from None
        raise InputError(str(path), cause, "Choose a folder that exists and is writable.") from None


def _descriptor(path: Path) -> int | None:
    """The open descriptor that the path names, through any links."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (named := _DESCRIPTOR.fullmatch(str(path))) and named[1] in (None, str(os.getpid())):
            return int(named[2])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


@contextmanager
def _replacing(target: Path) -> Iterator[BinaryIO]:
    scratch = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with atomic_output(path) as stream:
        stream.write(text.encode())
