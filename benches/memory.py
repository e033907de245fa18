"""The peak memory of five million particles, and of the features that add to a particle's bytes."""

import tempfile
from pathlib import Path

from frames import bake

# The dam break's block at 148 and at 86 particles to its 0.8 m.
CASES = {
    "5 million": ["spacing=0.005405405", "frames=[1, 5]"],
    "the whole shot": ["spacing=0.0092592"],
    "1 million": ["spacing=0.0092592", "frames=[1, 3]"],
    "with attributes": ["spacing=0.0092592", "frames=[1, 3]", "attributes=['age']"],
    "viscous": ["spacing=0.0092592", "frames=[1, 3]", "fps=240", "liquid.viscosity=0.02"],
    "adaptive": ["spacing=0.005", "frames=[1, 2]", "fps=100", "adaptivity.mass_ratio=8"],
}

if __name__ == "__main__":
    for name, changes in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            report = bake("dam", Path(scratch), "--device=cpu", *(f"--set={change}" for change in changes))
        print(
            f"{name:16} {report['particles']:8} particles, {report['steps']:4} steps, {report['seconds']:4.0f} s: "
            f"{report['peak_bytes'] / report['particles']:.0f} bytes a particle",
            flush=True,
        )
