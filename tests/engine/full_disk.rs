//! A disk that fills in the middle of a bake.

use std::process::Command;

use crate::support::*;

/// The tap makes each frame's files larger than the last.
const SHOT: &str = "spacing = 0.02\nframes = [1, 8]\nsurface = {}
    inflow = [{ disc = { center = [0, 0, 0], radius = 0.08 }, velocity = [0, 0, -2] }]";

fn assert_stops_and_resumes(desk: &Desk, stopped: Finished, folder: &str) {
    let errors = stopped.errors;
    assert!(
        stopped.code == Some(1) && errors.matches("error:").count() == 1 && errors.contains("--resume"),
        "{errors}"
    );
    desk.succeeds(&["bake", "shot.toml", "-o", "whole", "--overwrite"]);
    let (whole, kept) = (desk.files("whole/particles"), desk.files(&format!("{folder}/particles")));
    assert!(kept.len() > 1 && kept.len() < whole.len() && whole.starts_with(&kept), "{kept:?}");
    desk.succeeds(&["bake", "shot.toml", "-o", folder, "--resume"]);
    for files in ["particles", "surface", "checkpoints"] {
        assert_eq!(desk.files(&format!("{folder}/{files}")), desk.files(&format!("whole/{files}")));
    }
}

fn shell(desk: &Desk, script: &str) -> Finished {
    Finished::of(Command::new("bash").args(["-c", script, env!("CARGO_BIN_EXE_outpour")]).current_dir(desk.path("")))
}

/// A limit on the size of files fails a write halfway, as a full disk or a quota does, and needs no privileges.
#[test]
#[cfg(unix)]
fn a_write_that_fails_halfway_is_one_error_and_the_bake_resumes() {
    let desk = Desk::with_scene(SHOT);
    let stopped = shell(&desk, "trap '' XFSZ; ulimit -f 100; exec \"$0\" bake shot.toml -o cut");
    assert_stops_and_resumes(&desk, stopped, "cut");
}

#[test]
#[ignore = "needs `tests/run soak`"]
fn so_is_a_small_disk_that_really_fills() {
    for kilobytes in [300, 420, 540, 660] {
        let desk = Desk::with_scene(SHOT);
        let script = format!(
            "mkdir disk; exec unshare --map-root-user --mount sh -c 'mount -t tmpfs -o size={kilobytes}k none disk && \
             {{ \"$0\" bake shot.toml -o disk/cache; status=$?; cp -r disk/cache full; exit $status; }}' \"$0\""
        );
        let stopped = shell(&desk, &script);
        if !desk.path("full").exists() {
            return eprintln!("SKIPPED filling a real disk: this system lets no test mount one");
        }
        assert!(stopped.errors.contains("No space left"), "{}", stopped.errors);
        assert_stops_and_resumes(&desk, stopped, "full");
    }
}
