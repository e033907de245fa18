"""Shows frames as they finish. The playhead follows them from the first frame, until the artist moves it."""

import math

from . import playback
from .job import Job
from .schema import Values

LABELS = {"simulating": "Frame", "meshing": "Meshing frame", "whitewater": "Whitewater"}


class Viewer:
    def __init__(self, job: Job, frames: list[int]) -> None:
        self.job, (self.first, self.last) = job, frames
        self.shown = self.first - 1
        self.playhead = None if job.waits else self.first

    def hear(self, event: Values) -> None:
        frame, is_simulating = event["frame"], event["event"] == "simulating"
        in_hand = min(math.floor(frame) + is_simulating, self.last)
        label = f"{LABELS[event['event']]} {in_hand} of {self.last}"
        self.job.reach(label, (frame - self.first) / max(self.last - self.first, 1))
        # The frame before the one in hand may still be on its way to the disk.
        self.show(in_hand - 1 - is_simulating)

    def show(self, finished: int) -> None:
        if finished <= self.shown:
            return
        scene, simulation = self.job.scene, self.job.simulation
        playback.choose_detail(simulation)
        if scene.frame_current == self.playhead:
            scene.frame_current = self.playhead = finished
        if self.shown < scene.frame_current <= finished or finished == self.last:
            playback.refresh(simulation)
        self.shown = finished
