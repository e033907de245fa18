"""Bakes and meshes the splash with Outpour and with Blender's FLIP solver, on one thread and on two."""

import tempfile
from pathlib import Path

from frames import bake, run_for_report, scene_path


def mantaflow(threads: str, cache: Path) -> float:
    blender = ["blender", "--background", "--factory-startup", "--threads", threads, "--python-exit-code", "1"]
    script = ["--python", str(Path(__file__).with_name("mantaflow.py")), "--", str(scene_path("splash")), str(cache)]
    # Mantaflow's threads do not follow Blender's flag, so it is held to as many cores.
    report = run_for_report(["taskset", "--cpu-list", f"0-{int(threads) - 1}", *blender, *script])
    if report["meshes"] == 0:
        raise SystemExit("Mantaflow wrote no mesh; Debian's `blender` can bake it")
    return float(report["seconds"])


def main() -> None:
    print("threads  Mantaflow  Outpour  its share  with adaptivity  its share")
    for threads in "12":
        with tempfile.TemporaryDirectory() as scratch:
            cache, flag = Path(scratch, "ours"), f"--threads={threads}"
            plain = bake("splash", cache, flag)["seconds"]
            theirs = mantaflow(threads, Path(scratch, "theirs"))
            adaptive = bake("splash", cache, flag, "--set=adaptivity.mass_ratio=8")["seconds"]
        shares = f"{plain:8.1f} {plain / theirs:10.2f} {adaptive:16.1f} {adaptive / theirs:10.2f}"
        print(f"{threads:>7} {theirs:10.1f} {shares}", flush=True)


if __name__ == "__main__":
    main()
