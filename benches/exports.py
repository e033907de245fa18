"""The time of each export beside that of the bake, and its memory at 100 frames and at 10."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from frames import COMMAND, bake

FORMATS = ["alembic", "usd", "vdb", "vtk", "bgeo"]


def export(cache: Path, name: str) -> tuple[float, float]:
    """Seconds, and the peak of memory in megabytes."""
    output = cache.with_name("out")
    command = ["time", "-f", "%e %M", str(COMMAND), "export", str(cache), "--format", name, "-o"]
    command.append(str(output / "shot.abc" if name == "alembic" else output))
    seconds, kilobytes = subprocess.run(command, check=True, capture_output=True).stderr.split()[-2:]
    shutil.rmtree(output)
    return float(seconds), float(kilobytes) / 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache = Path(scratch) / "cache"
        baking = bake("dam", cache, "--set=frames=[1,100]", "--set=surface={}")["seconds"]
        whole = {name: export(cache, name) for name in FORMATS}
        # One frame sets the peak, so the ten that stay are those around the largest surface.
        largest = int(max(cache.glob("surface/*.ply"), key=lambda path: path.stat().st_size).stem)
        first = min(max(largest - 5, 1), 91)
        for frame in set(range(1, 101)) - set(range(first, first + 10)):
            (cache / f"particles/{frame:04}.ply").unlink()
        print(f"the bake took {baking:.0f} s")
        for name, (seconds, memory) in whole.items():
            print(f"{name}: {seconds / baking:.2f} of that; {memory:.0f} MB, and {export(cache, name)[1]:.0f} for ten")


if __name__ == "__main__":
    main()
