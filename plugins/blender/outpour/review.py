"""What the panel says about the scene as it now is: what a bake would need, and whether the cache still matches.

It is worked out on a timer, and only while the panel is being drawn.
"""

import shutil
import tempfile
from collections import defaultdict
from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from . import bake_files, cache, fields, job, records, scene_folder, shot, simulations
from .child import Child
from .errors import Problem
from .schema import Values

SETTLING_SECONDS = 0.4
NO_PROXY = {"proxy": False}


@dataclass
class Review:
    # When it was made, as `state` counts.
    state: tuple[int, ...] = ()
    # The frames that the cache has, those that it was to have, and those of the bake that it is replacing.
    baked: int = 0
    wanted: int = 0
    previous: int = 0
    has_proxies: bool = False
    out_of_date: str = ""
    other_user: str | None = None
    ignored_fields: list[str] = field(default_factory=list)
    # The scene that the estimate is for.
    digests: list[Any] = field(default_factory=list)
    estimate: Values | None = None
    outcome: job.Outcome = field(default_factory=job.Outcome)


reviews: defaultdict[int, Review] = defaultdict(Review)
_changes = 0
_work: job.Work | None = None


def notice_change(*_: Any) -> None:
    global _changes
    _changes += 1


def state(scene: Any) -> tuple[int, ...]:
    return _changes, job.ended, scene.frame_current, hash(bpy.data.filepath)


def of(simulation: Any, view_layer: Any) -> Review:
    """The last review. A new one is started if the scene has changed since."""
    global _work
    review = reviews[simulations.key(simulation)]
    if review.state != state(simulation.id_data) and _work is None:
        _work = make(review, simulations.key(simulation), view_layer.name)
        bpy.app.timers.register(tick, first_interval=SETTLING_SECONDS)
    if review.state[1:2] != (job.ended,):
        # The buttons and the count of frames must not wait for the timer.
        look_at_cache(review, simulation)
    return review


def is_playing() -> bool:
    return any(window.screen.is_animation_playing for window in bpy.context.window_manager.windows)


def tick() -> float | None:
    global _work
    if is_playing() or job.is_rendering() or job.running is not None:
        return SETTLING_SECONDS
    work, _work = _work, None
    seconds = next(work, None) if work is not None else None
    if seconds is None:
        job.redraw()
    else:
        _work = work
    return seconds


def forget(*_: Any) -> None:
    global _work
    if _work is not None:
        _work.close()
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    _work = None
    reviews.clear()
    job.outcomes.clear()


def look_at_cache(review: Review, simulation: Any) -> Values | None:
    folder = cache.locate(simulation)
    record = records.read(folder)
    review.baked, review.other_user = len(bake_files.frames(folder)), cache.other_user(simulation)
    review.wanted = record["frames"][1] - record["frames"][0] + 1 if record else 0
    review.previous = len(bake_files.frames(folder / bake_files.PREVIOUS)) if folder else 0
    review.has_proxies = bool(record and record["surface"] and record["surface"].get("proxy"))
    review.state, review.out_of_date = (-1, job.ended), ""
    return record


def make(review: Review, key: int, view_layer_name: str) -> job.Work:
    simulation = simulations.find(key)
    if simulation is None or view_layer_name not in simulation.id_data.view_layers:
        return
    view_layer = simulation.id_data.view_layers[view_layer_name]
    view_layer.update()
    record = look_at_cache(review, simulation)
    review.state = state(simulation.id_data)
    review.ignored_fields = [obj.name for obj in fields.ignored(view_layer)]
    try:
        moment, frames = shot.read_moment(simulation, view_layer), shot.frame_range(simulation)
        digests = [frames, moment.settings_digest(), *map(moment.values.get, shot.MADE_AFTERWARDS), [*moment.actors]]
        digests += map(moment.actor_digest, moment.actors)
        if record is not None:
            review.out_of_date = difference(simulation, view_layer, moment, record)
        if digests != review.digests:
            review.estimate, review.outcome = yield from estimate(simulation, view_layer, moment, frames)
            review.digests = digests
    except (Problem, OSError) as problem:
        review.digests, review.estimate, review.outcome = [], None, job.Outcome(str(problem))


def difference(simulation: Any, view_layer: Any, moment: shot.Moment, record: Values) -> str:
    """How the scene differs from its bake: in settings and keys at any frame, and in shapes at this one, if baked."""
    scene, (first, last), frames = simulation.id_data, record["frames"], shot.frame_range(simulation)
    number = min(max(scene.frame_current, first), last) - first
    is_baked = scene.frame_current == first + number and scene.frame_subframe == 0
    settings, *actors = record["digests"][number]
    # Beyond the bake's ends, only what was the same throughout is known.
    settings_known, *actors_known = (is_baked or len({*column}) == 1 for column in zip(*record["digests"], strict=True))
    if moment.values["fps"] != record["fps"]:
        return "The frame rate has changed"
    if frames[0] != first:
        return "The first frame has changed"
    if settings_known and moment.settings_digest() != settings:
        return "The settings have changed"
    if len(moment.actors) != len(actors):
        return "Objects have joined or left"
    for name, is_known in zip(moment.actors, actors_known, strict=True):
        obj = moment.actors[name].evaluated.original
        is_evaluated = obj.visible_get(view_layer=view_layer)
        if is_known and is_evaluated and moment.actor_digest(name) not in actors:
            return f'"{name}" has changed'
    if shot.keys_digest(simulation, view_layer) != record["keys"]:
        return "Keyframes have changed"
    if frames[-1] > last:
        return "The shot is longer now; press Resume"
    # A proxy is no part of the picture.
    if "surface" in moment.values and moment.values["surface"] | NO_PROXY != (record["surface"] or {}) | NO_PROXY:
        return "The surface settings have changed; press Re-mesh"
    # Its region is read at the first frame.
    unplaced = {} if scene.frame_current == first else {"region": None}
    now, baked = moment.values.get("whitewater"), record.get("whitewater")
    if now is not None and now | unplaced != (baked or {}) | unplaced:
        return "The whitewater settings have changed; press Redo Whitewater"
    return ""


def estimate(
    simulation: Any, view_layer: Any, moment: shot.Moment, frames: range
) -> Generator[float, None, tuple[Values | None, job.Outcome]]:
    """Has the engine check the shot as if everything stayed as it is now."""
    folder, found, outcome = Path(tempfile.mkdtemp(prefix="outpour-estimate-")), None, job.Outcome()
    try:
        recorder = scene_folder.Recorder(folder, frames)
        recorder.add(moment)
        recorder.finish(simulation, view_layer)
        for message in Child(do="check", scene=folder / bake_files.SCENE).messages():
            if message is None:
                yield job.POLL_SECONDS
            elif "warning" in message:
                outcome.warnings.append(message["warning"])
            elif "estimate" in message:
                found = message["estimate"]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return found, outcome
