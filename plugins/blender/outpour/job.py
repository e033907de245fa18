"""Runs one long piece of work at a time: in slices from a timer, or to its end for a script."""

import time
import traceback
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy

from .child import Child
from .errors import Cancelled, Problem
from .schema import Values

# Work yields the seconds until it wants to go on.
Work = Generator[float, None, None]
Task = Callable[["Job"], Work]
POLL_SECONDS = 0.1
# The time left is estimated over this many seconds, since a shot's cost drifts as liquid pours in and speeds up.
RECENT_SECONDS = 20


@dataclass
class Outcome:
    error: str = ""
    warnings: list[str] = field(default_factory=list)


# The outcome of each scene's last job, by its `session_uid`.
outcomes: defaultdict[int, Outcome] = defaultdict(Outcome)


def find_scene(uid: int) -> Any:
    """Finds a scene by its id. Undo makes references to Blender's data invalid, so none is kept between slices."""
    return next((scene for scene in bpy.data.scenes if scene.session_uid == uid), None)


def is_rendering() -> bool:
    return bool(bpy.app.is_job_running("RENDER"))


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == "PROPERTIES":
                area.tag_redraw()


class Job:
    def __init__(self, context: Any, task: Task, waits: bool) -> None:
        self.scene_uid, self.view_layer_name = context.scene.session_uid, context.view_layer.name
        self.waits = waits
        self.outcome = outcomes[self.scene_uid] = Outcome()
        self.label, self.share = "Starting", 0.0
        self.recent: deque[tuple[float, float]] = deque()
        self.child: Child | None = None
        self.is_cancelled = False
        self.work = task(self)

    @property
    def scene(self) -> Any:
        if (scene := find_scene(self.scene_uid)) is None:
            raise Cancelled
        return scene

    @property
    def view_layer(self) -> Any:
        return self.scene.view_layers.get(self.view_layer_name) or self.scene.view_layers[0]

    def cancel(self) -> None:
        self.is_cancelled = True
        if self.child is not None:
            self.child.cancel()

    def reach(self, label: str, share: float) -> None:
        """Reports progress. This is also where work in Blender's own process hears of a cancel."""
        if self.is_cancelled and self.child is None:
            raise Cancelled
        if share < self.share or label.split()[0] != self.label.split()[0]:
            self.recent.clear()
        self.label, self.share = label, share
        self.recent.append((time.monotonic(), share))
        while len(self.recent) > 2 and self.recent[0][0] < time.monotonic() - RECENT_SECONDS:
            self.recent.popleft()

    def seconds_left(self) -> float | None:
        if not self.recent or self.share <= self.recent[0][1]:
            return None
        since, share_then = self.recent[0]
        return (self.recent[-1][0] - since) * (1 - self.share) / (self.share - share_then)

    def engine(self, **request: Any) -> Iterator[Values | None]:
        """The engine's events, or None while there are none."""
        self.reach("Preparing", 0)
        settings = self.scene.outpour
        self.child = Child(threads=settings.threads, device=settings.device, is_awaited=self.waits, **request)
        try:
            for message in self.child.messages():
                if message is None or "event" in message:
                    yield message
                elif "warning" in message:
                    self.outcome.warnings.append(message["warning"])
        finally:
            self.child.close()
            self.child = None

    def step(self) -> float | None:
        """Runs one slice of the work. Returns the seconds until the next, or None at the end."""
        try:
            return next(self.work)
        except (StopIteration, Cancelled):
            pass
        except Problem as problem:
            self.outcome.error = str(problem)
        except OSError as error:
            self.outcome.error = (
                f"{error.filename or 'The cache'}: {error.strerror}; mend that, or choose another folder"
            )
        except Exception as error:
            traceback.print_exc()
            self.outcome.error = f"A fault in Outpour: {error!r}; please report it"
        return None


running: Job | None = None
# Counts the jobs that have ended, so that the panel knows when to look at the cache again.
ended = 0


def start(context: Any, task: Task, waits: bool) -> Outcome:
    global running
    running = job = Job(context, task, waits)
    if waits:
        try:
            while (seconds := job.step()) is not None:
                time.sleep(seconds / 5)
        finally:
            abandon()
    else:
        bpy.app.timers.register(tick)
    return job.outcome


def tick() -> float | None:
    if running is not None and is_rendering():
        return POLL_SECONDS
    seconds = running.step() if running is not None else None
    if seconds is None:
        finish()
    redraw()
    return seconds


def finish() -> None:
    global running, ended
    job, running, ended = running, None, ended + 1
    if job is not None:
        job.work.close()


def abandon(*_: Any) -> None:
    """Stops at once. What is baked stays, and can be resumed."""
    finish()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
