"""What whitewater adds to the time of a splash, and the memory that five million points take."""

import statistics
import subprocess
import tempfile
from pathlib import Path

from frames import COMMAND, bake_file, scene_path


def peak_bytes(cache: Path, amount: float) -> int:
    redo = [str(COMMAND), "whitewater", str(cache), f"--set=whitewater.amount={amount}"]
    report = subprocess.run(["time", "-f", "%M", *redo], check=True, capture_output=True, text=True).stderr.splitlines()
    print(report[-2])
    return 1024 * int(report[-1])


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache, ratios = Path(scratch) / "cache", []
        for _ in range(3):
            without, with_it = (
                bake_file(COMMAND, scene_path("splash"), cache, "--overwrite", *flags)["seconds"]
                for flags in ([], ["--set=whitewater={}"])
            )
            print(f"{without:.1f} s without, {with_it:.1f} s with", flush=True)
            ratios.append(with_it / without)
        print(f"it adds {statistics.median(ratios) - 1:.1%}")
        peak_bytes(cache, 1)
        print(f"{(peak_bytes(cache, 80) - peak_bytes(cache, 0.01)) / 5e6:.0f} bytes a point")


if __name__ == "__main__":
    main()
