"""Outpour for Blender. The engine never runs in Blender's process: see worker.py."""

import bpy
from bpy.app import handlers

from . import (
    choices,
    history,
    job,
    liquid_operators,
    liquids,
    operators,
    overlay,
    panels,
    properties,
    recovery,
    review,
    roles,
    saving,
    slots,
)


def migrate(*_: object) -> None:
    """Brings a file of 0.1.0 up to date."""
    for module in (choices, liquids, roles):
        module.migrate()


HANDLERS = (
    (handlers.save_pre, saving.before_save),
    (handlers.save_post, saving.after_save),
    (handlers.save_post_fail, saving.after_save),
    *((handlers.load_pre, handler) for handler in (job.abandon, review.forget, overlay.forget)),
    *((handlers.load_post, handler) for handler in (migrate, recovery.after_load)),
    # Before the history's, which can take a simulation's object from it.
    *((before, slots.before_undo) for before in (handlers.undo_pre, handlers.redo_pre)),
    *((after, slots.after_undo) for after in (handlers.undo_post, handlers.redo_post)),
    *((before, history.before_undo) for before in (handlers.undo_pre, handlers.redo_pre)),
    *((after, history.after_undo) for after in (handlers.undo_post, handlers.redo_post)),
    *((after, review.notice_change) for after in (handlers.undo_post, handlers.redo_post)),
    (handlers.depsgraph_update_post, review.notice_change),
    (handlers.depsgraph_update_post, overlay.notice_new_shapes),
    (handlers.depsgraph_update_post, slots.notice_change),
)
register_classes, unregister_classes = bpy.utils.register_classes_factory(
    (*properties.CLASSES, *operators.CLASSES, *liquid_operators.CLASSES, panels.OUTPOUR_UL_liquids, *panels.CLASSES)
)


def register() -> None:
    register_classes()
    properties.attach()
    overlay.register()
    bpy.types.VIEW3D_MT_object_quick_effects.append(panels.quick_effects_entry)
    for listed, handler in HANDLERS:
        listed.append(handlers.persistent(handler))
    # A file may be open already, and cannot be read while the extension registers.
    bpy.app.timers.register(migrate)


def unregister() -> None:
    job.abandon()
    review.forget()
    overlay.unregister()
    if bpy.app.timers.is_registered(migrate):
        bpy.app.timers.unregister(migrate)
    for listed, handler in HANDLERS:
        listed.remove(handler)
    bpy.types.VIEW3D_MT_object_quick_effects.remove(panels.quick_effects_entry)
    properties.detach()
    unregister_classes()
