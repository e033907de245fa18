"""Runs one long piece of work at a time: in slices from a timer, or to its end for a script."""

import time
import traceback
from collections import defaultdict, deque
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import bpy

from . import simulations
from .child import Child
from .errors import Cancelled, Problem
from .schema import Values

# Work yields the seconds until it wants to go on.
Work = Generator[float, None, None]
Task = Callable[["Job"], Work]
POLL_SECONDS = 0.1
# The time left is estimated over this many seconds, since a shot's cost drifts as liquid pours in and speeds up.
RECENT_SECONDS = 20
LEAST_SECONDS = 0.5


@dataclass
class Outcome:
    error: str = ""
    warnings: list[str] = field(default_factory=list)


# The outcome of each simulation's last job, by its key.
outcomes: defaultdict[int, Outcome] = defaultdict(Outcome)


def explain(error: Exception) -> str:
    if isinstance(error, Problem):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'The cache'}: {error.strerror}; mend that, or choose another folder"
    traceback.print_exception(error)
    return f"A fault in Outpour: {error!r}; please report it"


def is_rendering() -> bool:
    return bool(bpy.app.is_job_running("RENDER"))


def redraw(editor: str = "PROPERTIES") -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type == editor:
                area.tag_redraw()


class Job:
    def __init__(self, simulation: Any, view_layer: Any, task: Task, waits: bool) -> None:
        self.view_layer_name, self.waits = view_layer.name, waits
        # By the name of each simulation that it has worked on.
        self.outcomes: dict[str, Outcome] = {}
        self.child: Child | None = None
        self.is_cancelled = False
        self.turn_to(simulation)
        self.work = task(self)

    def turn_to(self, simulation: Any) -> None:
        self.key = simulations.key(simulation)
        self.outcome = outcomes[self.key] = self.outcomes[simulations.title(simulation)] = Outcome()
        self.label, self.share = "Starting", 0.0
        self.recent: deque[tuple[float, float]] = deque()

    @property
    def simulation(self) -> Any:
        if (simulation := simulations.find(self.key)) is None:
            raise Cancelled
        return simulation

    @property
    def scene(self) -> Any:
        return self.simulation.id_data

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
        # News that has waited comes all at once, and says nothing of the pace.
        if (seconds := self.recent[-1][0] - since) < LEAST_SECONDS:
            return None
        return seconds * (1 - self.share) / (self.share - share_then)

    def engine(self, **request: Any) -> Generator[Values | None, None, None]:
        """The engine's events, or None while there are none."""
        self.reach("Preparing", 0)
        settings = self.simulation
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
        except Exception as error:
            self.outcome.error = explain(error)
        return None


running: Job | None = None
# Counts the jobs that have ended, so that the panel knows when to look at the cache again.
ended = 0


def start(simulation: Any, view_layer: Any, task: Task, waits: bool) -> dict[str, Outcome]:
    global running
    running = job = Job(simulation, view_layer, task, waits)
    if waits:
        try:
            while (seconds := job.step()) is not None:
                time.sleep(seconds / 5)
        finally:
            abandon()
    else:
        bpy.app.timers.register(tick)
    return job.outcomes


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
    if running is not None:
        # The file is on its way out, so the work must push no undo step as it ends.
        running.waits = True
    finish()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
