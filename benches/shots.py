"""Times the shots with dense and deforming colliders against 0.1.0, and the river as a draft and on other meshes."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import shot_meshes
from frames import COMMAND, ROOT, bake_file, read_scene, scene_path

RELEASE = "e71b993"


def build_release() -> Path:
    folder = ROOT / "target" / RELEASE
    folder.mkdir(exist_ok=True)
    source = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x"], cwd=folder, check=True, input=source)
    subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", "target"], cwd=folder, check=True)
    return folder / "target/release/outpour"


def seconds(label: str, command: Path, scene: Path, *flags: str) -> float:
    report = bake_file(command, scene, scene.with_name("cache"), "--overwrite", *flags)
    sweeps = report["particle_sweeps"] / report["active_particle_steps"]
    print(f"{label:26} {report['seconds']:7.1f} {report['steps']:6} {sweeps:7.1f} {report['crushed']:8}", flush=True)
    return float(report["seconds"])


def main() -> None:
    release = build_release()
    print(f"{'shot':26} seconds  steps  sweeps  crushed")
    with tempfile.TemporaryDirectory() as scratch:
        folder, ours = Path(scratch), {}
        shot_meshes.terrain(folder)
        shot_meshes.swimmer(folder)
        for name in ("swim", "river"):
            scene = Path(shutil.copy(scene_path(name), folder))
            before, old = seconds(name, COMMAND, scene), seconds(f"{name}, by 0.1.0", release, scene)
            ours[name] = (before + seconds(name, COMMAND, scene)) / 2
            print(f"  {old / ours[name]:.2f} times as fast")
        draft = seconds(
            "river, twice the spacing", COMMAND, scene, f"--set=spacing={2 * read_scene('river')['spacing']}"
        )
        print(f"  {draft / ours['river']:.2f} of the time")
        for density in (0.1, 10):
            shot_meshes.terrain(folder, density)
            print(f"  {seconds(f'river, {density} of the triangles', COMMAND, scene) / ours['river']:.2f} of the time")


if __name__ == "__main__":
    main()
