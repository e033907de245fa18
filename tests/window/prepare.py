"""Installs the zip. For a Blender older than the extension supports, it installs a copy that is adapted to it."""

import zipfile

import bpy

# For each file: what to replace with what, and what to add at its end.
FOR_4_3 = {
    "blender_manifest.toml": ('blender_version_min = "4.5.0"', 'blender_version_min = "4.3.0"', ""),
    "properties.py": ('options={"PATH_SUPPORTS_BLEND_RELATIVE"},', "", ""),
    "operators.py": (', options={"PATH_SUPPORTS_BLEND_RELATIVE"}', "", ""),
    "animation.py": ("", "", "def keyed_lists(data):\n    return [data.action.fcurves] if data.action else []"),
    # Its Import PLY takes no relative path.
    "playback.py": ("path = cache.stored_path(simulation)", "path = str(cache.locate(simulation) or '')", ""),
    "nodes.py": (
        "",
        "",
        """
def frame_path(make, folder, series, frame):
    digits = make.output("FunctionNodeValueToString", {0: make.math("ADD", frame, 10000)})
    path = "FOLDER*SERIES*/FRAME*.ply"
    padded = make.output("FunctionNodeSliceString", {0: digits, 1: 1, 2: 4})
    for name, value in (("FRAME*", padded), ("SERIES*", series), ("FOLDER*", folder)):
        path = make.output("FunctionNodeReplaceString", {0: path, 1: name, 2: value})
    return path
""",
    ),
}


def adapted():
    with zipfile.ZipFile("outpour.zip") as real, zipfile.ZipFile("adapted.zip", "w") as copy:
        for name in real.namelist():
            content = real.read(name)
            if name in FOR_4_3:
                old, new, addition = FOR_4_3[name]
                assert old in content.decode(), name
                content = content.decode().replace(old, new) + addition
            copy.writestr(name, content)
    return "/work/adapted.zip"


archive = adapted() if bpy.app.version < (4, 5) else "/work/outpour.zip"
bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
assert hasattr(bpy.context.scene, "outpour")
preferences = bpy.context.preferences
preferences.view.show_splash = preferences.view.show_tooltips = False
preferences.view.smooth_view = 0
preferences.filepaths.temporary_directory = "/work"
# Before 4.5, Import PLY is experimental.
if hasattr(preferences.experimental, "use_new_file_import_nodes"):
    preferences.view.show_developer_ui = preferences.experimental.use_new_file_import_nodes = True
bpy.ops.wm.save_userpref()
