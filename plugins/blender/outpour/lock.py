"""Keeps two Blenders, or a Blender and a farm, from changing one cache at once."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import Problem

OF_THE_ENGINE = ".outpour-lock"
OF_BLENDER = ".outpour-blender-lock"

if sys.platform == "win32":
    import msvcrt

    def try_lock(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
else:
    import fcntl

    def try_lock(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def take(file: BinaryIO, folder: Path) -> None:
    try:
        try_lock(file)
    except OSError as error:
        # Some network drives have no locks at all, and a bake has to work there too.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise Problem(f"Another bake is writing to {folder}; wait for it, or choose another Folder") from None


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """The system lets go of the lock however Blender ends."""
    with suppress(FileNotFoundError), (folder / OF_THE_ENGINE).open("r+b") as engines:
        take(engines, folder)
    with (folder / OF_BLENDER).open("ab") as own:
        take(own, folder)
        try:
            yield
        finally:
            own.close()
            with suppress(OSError):
                (folder / OF_BLENDER).unlink()
