"""How the cost of the dam break changes with the number of threads, and with ten times the particles."""

import statistics
import tempfile
from pathlib import Path

from frames import Table, bake

ROUNDS = 2


def describe(report: Table) -> tuple[float, float]:
    nanoseconds, size = report["seconds"] / report["particle_sweeps"] * 1e9, report["peak_bytes"] / report["particles"]
    per_step = report["seconds"] / report["steps"] / report["particles"] * 1e9
    print(
        f"{report['particles']:9} particles, {report['threads']} threads: {report['seconds']:6.1f} s; "
        f"a particle takes {nanoseconds:5.1f} ns a sweep, {per_step:4.0f} ns a step and {size:4.0f} bytes",
        flush=True,
    )
    return nanoseconds, size


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        cache, gains = Path(scratch), []
        for _ in range(ROUNDS):
            one, two = (bake("dam", cache, "--threads", threads) for threads in "12")
            describe(one)
            describe(two)
            gains.append(one["seconds"] / two["seconds"])
        print(
            f"two threads over one: {statistics.median(gains):.2f} (median of {', '.join(f'{g:.2f}' for g in gains)})"
        )

        # The same liquid for the same time, in particles of a tenth the volume.
        start = ["--set", "frames=[1, 5]"]
        small, large = (describe(bake("dam", cache, *start, "--set", f"spacing={h}")) for h in (0.02, 1 / 108))
        print(
            f"ten times the particles: {large[0] / small[0]:.2f} of the time, {large[1] / small[1]:.2f} of the memory"
        )


if __name__ == "__main__":
    main()
