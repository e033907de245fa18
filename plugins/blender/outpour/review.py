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

from . import cache, job, scene_folder, shot
from .child import Child
from .errors import Problem
from .schema import Values

SETTLING_SECONDS = 0.4


@dataclass
class Review:
    # When it was made, as `state` counts.
    state: tuple[int, ...] = ()
    baked: int = 0
    out_of_date: str = ""
    other_user: str | None = None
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


def of(scene: Any, view_layer: Any) -> Review:
    """The last review. A new one is started if the scene has changed since."""
    global _work
    review = reviews[scene.session_uid]
    if review.state != state(scene) and _work is None:
        _work = make(review, scene.session_uid, view_layer.name)
        bpy.app.timers.register(tick, first_interval=SETTLING_SECONDS)
    return review


def tick() -> float | None:
    global _work
    is_playing = any(window.screen.is_animation_playing for window in bpy.context.window_manager.windows)
    if is_playing or job.is_rendering() or job.running is not None:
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


def make(review: Review, scene_uid: int, view_layer_name: str) -> job.Work:
    scene = job.find_scene(scene_uid)
    if scene is None or view_layer_name not in scene.view_layers:
        return
    view_layer, folder = scene.view_layers[view_layer_name], cache.locate(scene)
    view_layer.update()
    review.state, review.out_of_date = state(scene), ""
    review.baked, review.other_user = len(cache.frame_files(folder)), cache.other_user(scene)
    try:
        moment, frames = shot.read_moment(scene, view_layer), shot.frame_range(scene)
        digests = [frames, moment.settings_digest(), moment.values.get("surface"), [*moment.actors]]
        digests += map(moment.actor_digest, moment.actors)
        if folder is not None and (record := scene_folder.read_record(folder / cache.EXPORT)):
            review.out_of_date = difference(scene, view_layer, moment, record)
        if digests != review.digests:
            review.estimate, review.outcome = yield from estimate(scene, view_layer, moment, frames)
            review.digests = digests
    except (Problem, OSError) as problem:
        review.digests, review.estimate, review.outcome = [], None, job.Outcome(str(problem))


def difference(scene: Any, view_layer: Any, moment: shot.Moment, record: Values) -> str:
    """How the scene differs from its bake: in settings and keys at any frame, and in shapes at this one, if baked."""
    (first, last), frames = record["frames"], shot.frame_range(scene)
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
    if shot.keys_digest(scene, view_layer) != record["keys"]:
        return "Keyframes have changed"
    if frames[-1] > last:
        return "The shot is longer now; press Resume"
    if moment.values.get("surface") not in (None, record["surface"]):
        return "The surface settings have changed; press Re-mesh"
    return ""


def estimate(
    scene: Any, view_layer: Any, moment: shot.Moment, frames: range
) -> Generator[float, None, tuple[Values | None, job.Outcome]]:
    """Has the engine check the shot as if everything stayed as it is now."""
    folder, found, outcome = Path(tempfile.mkdtemp(prefix="outpour-estimate-")), None, job.Outcome()
    try:
        recorder = scene_folder.Recorder(folder, frames)
        recorder.add(moment)
        recorder.finish(scene, view_layer)
        for message in Child(do="check", scene=folder / scene_folder.SCENE).messages():
            if message is None:
                yield job.POLL_SECONDS
            elif "warning" in message:
                outcome.warnings.append(message["warning"])
            elif "estimate" in message:
                found = message["estimate"]
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    return found, outcome
