"""Times each solver and kind of step against a baseline that runs just before it, and compares their flows."""

import sys
import tempfile
from pathlib import Path

from frames import Table, bake, compression, gaps, read_cache, read_scene

BAN: Table = {"pressure": "wcsph", "cfl": 0.1, "force_cfl": 0.05}
SOLVERS: list[Table] = [{"pressure": name, "stepping": "global"} for name in ("dfsph", "iisph", "pcisph", "wcsph")]
# The first of each list is its baseline.
COMPARISONS: dict[str, list[tuple[str, list[Table]]]] = {
    "solvers": [("martin_moyce", SOLVERS)],
    "partitioned": [
        ("jet", [{"pressure": name, "stepping": stepping} for stepping in ("global", "partitioned")])
        for name in ("dfsph", "pcisph")
    ],
    "auto": [
        (scene, [{"stepping": "global"}, {"stepping": "auto"}])
        for scene in ("jet", "dam", "kleefsman", "martin_moyce", "rest")
    ],
    "individual": [
        (
            "kleefsman",
            [
                BAN | {"stepping": "global"},
                BAN | {"stepping": "individual"},
                {"pressure": "wcsph", "stepping": "global"},
                {"pressure": "wcsph", "stepping": "individual"},
                # This is about the longest stable step: at 0.92 ms, the liquid gains energy.
                {"pressure": "wcsph", "stepping": "fixed", "step": 0.0008},
            ],
        )
    ],
}


def compare(name: str, solvers: list[Table], cache: Path) -> None:
    scene, baseline = read_scene(name), None
    for solver in solvers:
        report = bake(name, cache, *(f"--set=solver.{key}={value}" for key, value in solver.items()))
        frames = read_cache(cache)
        baseline = baseline or (report["seconds"], frames)
        squeezed = max(compression(frame) for frame in frames[:: len(frames) // 12])
        centre, energy = gaps(frames, baseline[1], scene)
        print(
            f"{name:13} {' '.join(map(str, solver.values())):26} {report['seconds']:7.1f} "
            f"{baseline[0] / report['seconds']:6.2f} {report['steps']:6} {report['active_share']:6.0%} "
            f"{squeezed:11.3%} {centre:7.2%} {energy:7.1%} {report['momentum_error']:8.2%}",
            flush=True,
        )


if __name__ == "__main__":
    print(f"{'scene':13} {'solver':26} seconds  speed  steps active compression  centre kinetic momentum")
    with tempfile.TemporaryDirectory() as scratch:
        for group in sys.argv[1:] or COMPARISONS:
            for scene_name, choices in COMPARISONS[group]:
                compare(scene_name, choices, Path(scratch))
