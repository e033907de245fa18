"""Reads `outpour export --format vdb` with Debian's OpenVDB. Takes the path of the command."""

import itertools
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import pyopenvdb

# A ball that drifts across the origin, where a grid's tree has its largest nodes meet. The last frame is empty.
SHOT = """
spacing = 0.01
fps = 10
frames = [1, 4]
gravity = [0, 0, 0]
surface = {}
fluid = [{ sphere = { center = [0, 0, 0], radius = 0.15 }, velocity = [0.1, 0.2, 0.3] }]
outflow = [{ box = { min = [-1, -1, -1], max = [1, 1, 1] }, frames = [3, 4] }]
"""

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "shot.toml").write_text(SHOT)
    for command in ["bake shot.toml -o cache", "export cache --format vdb --up y --unit cm -o out"]:
        subprocess.run([Path(sys.argv[1]).resolve(), *command.split()], cwd=folder, check=True, capture_output=True)
    empty, grids = ({grid.name: grid for grid in pyopenvdb.readAll(f"{folder}/out/000{n}.vdb")[0]} for n in (4, 2))

assert [grid.activeVoxelCount() for grid in empty.values()] == [0, 0]
surface, velocity = grids["surface"], grids["vel"]
assert surface.gridClass == "level set" and abs(surface.transform.voxelSize()[0] - 1) < 1e-6
assert surface.activeVoxelCount() == velocity.activeVoxelCount() > 10_000
distances, velocities = surface.getConstAccessor(), velocity.getConstAccessor()
for voxel in itertools.product(range(-24, 25, 2), repeat=3):
    distance, is_active = distances.probeValue(voxel)
    assert abs(distance - max(-3, min(math.dist(voxel, (1, 3, -2)) - 15, 3))) < 0.6, (voxel, distance)
    assert not is_active or math.dist(velocities.getValue(voxel), (10, 30, -20)) < 1, voxel
print("OpenVDB read a ball's level set and velocities: 1 passed, 0 failed")
