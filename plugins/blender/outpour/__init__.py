"""Outpour for Blender. The engine never runs in Blender's process: see worker.py."""

import bpy

from . import cache, job, operators, panels, properties, review

HANDLERS = (
    (bpy.app.handlers.save_pre, cache.before_save),
    (bpy.app.handlers.save_post, cache.after_save),
    (bpy.app.handlers.save_post_fail, cache.after_save),
    (bpy.app.handlers.load_pre, job.abandon),
    (bpy.app.handlers.load_pre, review.forget),
    (bpy.app.handlers.depsgraph_update_post, review.notice_change),
)
register_classes, unregister_classes = bpy.utils.register_classes_factory(
    (*properties.CLASSES, *operators.CLASSES, *panels.CLASSES)
)


def register() -> None:
    register_classes()
    bpy.types.Scene.outpour = bpy.props.PointerProperty(type=properties.SceneSettings)
    bpy.types.Object.outpour = bpy.props.PointerProperty(type=properties.ObjectSettings)
    bpy.types.VIEW3D_MT_object_quick_effects.append(panels.quick_effects_entry)
    for handlers, handler in HANDLERS:
        handlers.append(bpy.app.handlers.persistent(handler))


def unregister() -> None:
    job.abandon()
    review.forget()
    for handlers, handler in HANDLERS:
        handlers.remove(handler)
    bpy.types.VIEW3D_MT_object_quick_effects.remove(panels.quick_effects_entry)
    del bpy.types.Object.outpour
    del bpy.types.Scene.outpour
    unregister_classes()
