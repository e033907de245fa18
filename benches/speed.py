"""Bakes the dam break with Outpour, SPlisHSPlasH and Outpour again, and compares their times and their flows."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from frames import Frame, bake, centres, compression, gaps, kinetic_energies, read_cache, read_scene, run_for_report


def main() -> None:
    scene = read_scene("dam")
    low, high = np.array(scene["domain"]["min"]), np.array(scene["domain"]["max"])
    with tempfile.TemporaryDirectory() as scratch:
        cache, peer_file = Path(scratch, "cache"), Path(scratch, "peer.npy")
        before = bake("dam", cache)
        peer = run_for_report([sys.executable, str(Path(__file__).with_name("peer.py")), "dam", str(peer_file)])
        after = bake("dam", cache)
        ours = read_cache(cache)
        mass = np.full(len(ours[0].mass), ours[0].mass[0])
        theirs = [Frame(position, velocity, mass) for position, velocity in np.load(peer_file).astype(np.float64)]

    print("program        seconds  steps  particles  peak MB  compression  escaped  energy: highest  last")
    for name, report, frames in [("Outpour", before, ours), ("SPlisHSPlasH", peer, theirs), ("Outpour", after, ours)]:
        energy = kinetic_energies(frames) + 9.81 * centres(frames)[:, 2]
        squeezed = max(compression(frame) for frame in frames)
        beyond = [np.maximum(low - frame.position, frame.position - high).max(axis=1) for frame in frames]
        escaped = max(int(np.sum(distance > scene["spacing"] / 2)) for distance in beyond)
        print(
            f"{name:13} {report['seconds']:8.1f} {report['steps']:6} {report['particles']:10} "
            f"{report['peak_bytes'] / 1e6:8.0f} {squeezed:12.3%} {escaped:8} "
            f"{energy.max() / energy[0]:16.1%} {energy[-1] / energy[0]:5.1%}"
        )
    centre_gap, energy_gap = gaps(ours, theirs, scene)
    print(f"Outpour is {2 * peer['seconds'] / (before['seconds'] + after['seconds']):.1f} times as fast")
    print(f"largest gap: centre of mass {centre_gap:.2%} of the diagonal, kinetic energy {energy_gap:.1%} of its peak")


if __name__ == "__main__":
    main()
