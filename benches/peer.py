"""Runs a scene of still boxes in SPlisHSPlasH's DFSPH, with the same particles, tolerance and step rule as ours.

    peer.py SCENE_NAME OUT.npy

Prints its time as JSON. That leaves out its start-up and its boundary maps, where ours includes everything.
"""

import ctypes
import itertools
import json
import os
import sys
import time
from pathlib import Path

import numpy as np

from frames import Table, read_scene

DFSPH, VOLUME_MAPS = 4, 2
# SPlisHSPlasH's volume maps hold particles this many spacings further from a wall, so the tank is widened to hold the
# same liquid.
STAND_OFF = 1.2


def write_unit_cube(path: Path) -> None:
    lines = [f"v {x} {y} {z}" for z, y, x in itertools.product((-0.5, 0.5), repeat=3)]
    for a, b, c, d in [(1, 3, 4, 2), (5, 6, 8, 7), (1, 2, 6, 5), (3, 7, 8, 4), (1, 5, 7, 3), (2, 4, 8, 6)]:
        lines += [f"f {a} {b} {c}", f"f {a} {c} {d}"]
    path.write_text("\n".join(lines) + "\n")


def peer_scene(scene: Table, cube: Path) -> Table:
    spacing, low, high = scene["spacing"], np.array(scene["domain"]["min"]), np.array(scene["domain"]["max"])
    size = high - low + 2 * STAND_OFF * spacing
    tank = {
        "geometryFile": str(cube),
        "isWall": True,
        "mapInvert": True,
        "scale": size.tolist(),
        "translation": ((low + high) / 2).tolist(),
        "mapResolution": (size / (3 * spacing) + 5).astype(int).tolist(),
    }
    # A block's first particle stands a whole spacing inside its corner.
    blocks = [
        {"start": [x - spacing / 2 for x in box["min"]], "end": [x + spacing / 2 for x in box["max"]], "denseMode": 0}
        for box in (fluid["box"] for fluid in scene["fluid"])
    ]
    # SPlisHSPlasH's own dam break allows steps of 5 ms at a spacing of 5 cm.
    longest_step = 0.005 * (spacing / 0.05) ** 0.5
    settings = {
        "simulationMethod": DFSPH,
        "boundaryHandlingMethod": VOLUME_MAPS,
        "particleRadius": spacing / 2,
        "gravitation": [0, 0, -9.81],
        "cflMethod": 1,
        "cflFactor": 1,
        "cflMaxTimeStepSize": longest_step,
        "timeStepSize": longest_step / 5,
        "DFSPH": {"maxError": 100 * scene["solver"]["tolerance"]},
    }
    water = {"id": "Fluid", "viscosityMethod": 1, "Standard viscosity": {"viscosity": scene["liquid"]["viscosity"]}}
    return {"Configuration": settings, "Materials": [water], "RigidBodies": [tank], "FluidBlocks": blocks}


def main(name: str, out: Path) -> None:
    scene, cube, scene_file = read_scene(name), out.with_suffix(".obj"), out.with_suffix(".json")
    write_unit_cube(cube)
    scene_file.write_text(json.dumps(peer_scene(scene, cube)))
    # The wheel's own OpenGL loader crashes unless the system's comes first.
    ctypes.CDLL("libGL.so.1", mode=ctypes.RTLD_GLOBAL)
    import pysplishsplash

    simulator = pysplishsplash.Exec.SimulatorBase()
    simulator.init(sceneFile=str(scene_file), outputDir=str(out.parent), useGui=False, useCache=False)
    simulator.initSimulation()
    # SPlisHSPlasH builds its boundaries only when it runs, so run it for one step.
    simulator.setValueFloat(simulator.STOP_AT, 1e-9)
    simulator.runSimulation()
    simulator.setValueFloat(simulator.STOP_AT, -1.0)

    liquid, clock = pysplishsplash.Simulation.getCurrent().getFluidModel(0), pysplishsplash.TimeManager.getCurrent()
    # Its arrays have spare rows for emitters.
    count = liquid.numActiveParticles()
    frames, steps, started = [], 0, time.perf_counter()
    for frame in range(scene["frames"][1] - scene["frames"][0] + 1):
        while clock.getTime() < frame / scene["fps"] - clock.getTimeStepSize() / 2:
            simulator.timeStepNoGUI()
            steps += 1
        frames.append([np.array(liquid.getFieldBuffer(field))[:count] for field in ("position", "velocity")])
    seconds = time.perf_counter() - started
    np.save(out, np.array(frames))
    print(json.dumps({"seconds": seconds, "steps": steps, "particles": count}), flush=True)
    # Its destructors would print after the report.
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
