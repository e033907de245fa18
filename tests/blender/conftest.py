"""Installs the zip into a clean profile of real Blender, and gives each test an empty file."""

import os
import sys
import tempfile

import pytest

PROFILE = tempfile.TemporaryDirectory()
os.environ["BLENDER_USER_RESOURCES"] = PROFILE.name

import bpy  # noqa: E402

bpy.ops.extensions.package_install_files(
    filepath=os.environ["OUTPOUR_ZIP"], repo="user_default", enable_on_install=True
)


@pytest.fixture(autouse=True)
def scene(tmp_path):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.preferences.filepaths.temporary_directory = str(tmp_path)
    bpy.context.preferences.filepaths.save_version = 0
    bpy.context.scene.frame_end = 4
    bpy.context.scene.outpour.spacing = 0.05
    return bpy.context.scene


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_cmdline_main():
    """Blender as a module can hang or crash on its way out, long after the verdict is in."""
    status = yield
    PROFILE.cleanup()
    sys.stdout.flush()
    os._exit(status)
