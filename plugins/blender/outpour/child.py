"""Starts worker.py and listens to it, with no threads and without ever waiting."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from .errors import Cancelled, Problem
from .labels import in_blenders_words
from .schema import Values

# A cache survives its writer being killed, so a cancel need never take longer than this.
SECONDS_TO_STOP = 1.5


class Child:
    def __init__(self, **request: Any) -> None:
        # A file, since a pipe that nobody reads during a render would fill and stall the bake.
        handle, self.log_path = tempfile.mkstemp(prefix="outpour-", suffix=".log")
        command = [sys.executable, "-I", str(Path(__file__).with_name("worker.py")), json.dumps(request, default=str)]
        with os.fdopen(handle, "wb") as log:
            no_window = getattr(subprocess, "CREATE_NO_WINDOW", 0)
            # The same glibc limits as the command sets, in src/bin/outpour/heap.rs.
            environment = {"MALLOC_MMAP_THRESHOLD_": str(2 << 20), "MALLOC_TRIM_THRESHOLD_": str(8 << 20), **os.environ}
            self.process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=log, stderr=log, env=environment, creationflags=no_window
            )
        self.position = 0
        self.kill_time: float | None = None

    def cancel(self) -> None:
        if self.kill_time is None and self.process.stdin is not None:
            self.process.stdin.close()
            self.kill_time = time.monotonic() + SECONDS_TO_STOP

    def new_lines(self) -> list[bytes]:
        with open(self.log_path, "rb") as log:
            log.seek(self.position)
            whole = log.read().rpartition(b"\n")
        self.position += len(whole[0]) + len(whole[1])
        return whole[0].splitlines()

    def messages(self) -> Iterator[Values | None]:
        """Yields the worker's messages until the work is done. None means that there is no news."""
        ending: Values = {}
        last_words, is_running = "", True
        try:
            while is_running:
                if self.kill_time is not None and time.monotonic() > self.kill_time:
                    self.process.kill()
                is_running = self.process.poll() is None
                for line in self.new_lines():
                    try:
                        message = json.loads(line)
                        ending = {**message}
                    except (ValueError, TypeError):
                        last_words = f": {line.decode(errors='replace')}"
                        continue
                    yield {"warning": in_blenders_words(message["warning"])} if "warning" in message else message
                if is_running:
                    yield None
        finally:
            self.close()
        if "error" in ending:
            raise Problem(in_blenders_words(ending["error"]))
        if not ending.get("done") and self.kill_time is not None:
            raise Cancelled
        if not ending.get("done"):
            cause = f"status {self.process.returncode}{last_words}"
            raise Problem(f"The engine stopped ({cause}). Finished frames are safe; free some memory, and press Resume")

    def close(self) -> None:
        with self.process:
            self.process.kill()
        with suppress(OSError):
            os.remove(self.log_path)
