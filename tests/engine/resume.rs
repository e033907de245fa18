//! The same bytes on any number of threads, and after any interruption.

use std::ops::ControlFlow::{Break, Continue};
use std::process::{Child, Stdio};
use std::time::Duration;

use outpour::{Error, Simulation};

use crate::models::Model;
use crate::support::*;

/// A scene with every kind of state: two inflows (one submerged), a sink, and still, keyed and deforming colliders.
const SHOT: &str = "
spacing = 0.02
frames = [-3, 14]
domain = { min = [0, 0, 0], max = [0.8, 0.4, 1], friction = 0.1 }
fluid = [{ box = { min = [0, 0, 0], max = [0.5, 0.4, 0.2] } }]
outflow = [{ sphere = { center = [0.8, 0, 0], radius = 0.12 } }]
inflow = [
    { disc = { center = [0.2, 0.2, 0.02], radius = 0.05 }, velocity = [0, 0, 0.4] },
    { sphere = { center = [0.4, 0.2, 0.5], radius = 0.05 }, keys = [{ frame = 0, velocity = [1, 0, 0] }, { frame = 9, velocity = [0, 1, -1] }] },
]
collider = [
    { sphere = { center = [0.6, 0.2, 0], radius = 0.08 }, friction = 0.5 },
    { box = { min = [0, 0.1, 0.1], max = [0.05, 0.3, 0.3] }, keys = [{ frame = 0 }, { frame = 14, translate = [0.3, 0, 0], rotate = [0, 0, 20] }] },
    { mesh = 'flag_#.obj' },
]
";

fn desk_with_unbroken_bake() -> Desk {
    let desk = Desk::with_scene(SHOT);
    for frame in -3..=20 {
        let flag = Model::sheet(6, 6, |u, v| {
            glam::DVec3::new(0.4 + 0.03 * (4.0 * v + f64::from(frame)).sin(), 0.1 * u, 0.3 * v)
        });
        desk.write(&format!("flag_{frame}.obj"), flag.obj());
    }
    desk.succeeds(&["bake", "shot.toml", "-o", "whole", "--threads", "1"]);
    desk
}

fn start_bake(desk: &Desk) -> Child {
    desk.command(&["bake", "shot.toml", "-o", "broken", "--resume"]).stderr(Stdio::piped()).spawn().unwrap()
}

fn wait_for_frame(desk: &Desk, child: &mut Child, frame: i32) {
    while !desk.path(&format!("broken/particles/{frame:04}.ply")).exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn the_number_of_threads_changes_no_byte() {
    let desk = desk_with_unbroken_bake();
    for threads in ["2", "3", "8"] {
        desk.succeeds(&["bake", "shot.toml", "-o", threads, "--threads", threads]);
        assert_eq!(desk.files(&format!("{threads}/particles")), desk.files("whole/particles"));
        assert_eq!(desk.files(&format!("{threads}/checkpoints")), desk.files("whole/checkpoints"));
    }
}

#[test]
fn a_bake_killed_at_random_moments_ends_byte_for_byte_the_same() {
    let (desk, mut random) = (desk_with_unbroken_bake(), fastrand::Rng::with_seed(53));
    for frame in [-3, -1, 1, 2, 5, 8, 11] {
        let mut child = start_bake(&desk);
        wait_for_frame(&desk, &mut child, frame);
        std::thread::sleep(Duration::from_micros(random.u64(..30_000)));
        child.kill().unwrap();
        child.wait().unwrap();
        let (whole, files) = (desk.files("whole/particles"), desk.files("broken/particles"));
        assert!(files.iter().all(|file| !file.0.ends_with(".ply") || whole.contains(file)));
    }
    assert!(
        desk.succeeds(&["bake", "shot.toml", "-o", "broken", "--resume", "--json"]).json()["resumed_from"].as_i64()
            >= Some(9)
    );
    assert_eq!(desk.files("broken/particles"), desk.files("whole/particles"));
}

#[test]
fn damaged_checkpoints_and_frames_are_made_again() {
    let desk = desk_with_unbroken_bake();
    let (whole, resume) = (desk.files("whole/particles"), ["bake", "shot.toml", "-o", "whole", "--resume", "--json"]);
    let cut = |name: &str| desk.write(name, &std::fs::read(desk.path(name)).unwrap()[..5000]);
    cut("whole/checkpoints/0014.checkpoint");
    let report = desk.succeeds(&resume).json();
    assert!(report["resumed_from"] == 13 && report["warnings"][0].as_str().unwrap().contains("0014.checkpoint"));
    assert_eq!(desk.files("whole/particles"), whole);
    for frame in ["whole/particles/0002.ply", "whole/particles/-003.ply"] {
        cut(frame);
        desk.succeeds(&resume);
        assert_eq!(desk.files("whole/particles"), whole);
    }
}

#[test]
fn a_finished_bake_can_be_made_longer_and_moved() {
    let desk = desk_with_unbroken_bake();
    desk.succeeds(&["bake", "shot.toml", "-o", "short", "--set", "frames=[-3, 6]"]);
    std::fs::rename(desk.path("short"), desk.path("moved")).unwrap();
    assert_eq!(desk.succeeds(&["bake", "shot.toml", "-o", "moved", "--resume", "--json"]).json()["resumed_from"], 6);
    assert_eq!(desk.files("moved/particles"), desk.files("whole/particles"));
}

#[test]
fn another_scene_is_refused_and_the_bake_is_untouched() {
    let desk = desk_with_unbroken_bake();
    let before = (desk.files("whole/particles"), desk.files("whole/checkpoints"));
    let resume = |change: &str, words: &[&str]| {
        desk.refuses(&["bake", "shot.toml", "-o", "whole", "--resume", "--set", change], words)
    };
    desk.refuses(&["bake", "shot.toml", "-o", "whole"], &["whole", "--resume", "--overwrite"]);
    resume("fps=60", &["whole", "fps was 24.0 and is now 60.0"]);
    resume("collider.0.friction=0", &["collider.0.friction"]);
    resume("frames=[-3, 5]", &["runs to frame 14"]);
    desk.refuses(&["bake", "shot.toml", "-o", "whole", "--overwrite", "--set", "spacing=-1"], &["spacing"]);
    desk.write("flag_7.obj", Model::cuboid([0.0; 3], [0.1; 3]).obj());
    resume("fps=24", &["collider.2", "frame 7"]);
    assert_eq!((desk.files("whole/particles"), desk.files("whole/checkpoints")), before);
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_cleanly_and_a_second_bake_is_kept_out() {
    let desk = desk_with_unbroken_bake();
    let mut child = start_bake(&desk);
    let id = child.id();
    let signal =
        |name: &str| std::process::Command::new("sh").args(["-c", &format!("kill -{name} {id}")]).status().unwrap();
    wait_for_frame(&desk, &mut child, -2);
    signal("STOP");
    desk.refuses(&["bake", "shot.toml", "-o", "broken", "--overwrite"], &["another bake"]);
    signal("INT");
    signal("CONT");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains("--resume"));
    assert!(desk.files("broken/particles").iter().all(|(name, _)| name.ends_with(".ply")));
    desk.succeeds(&["bake", "shot.toml", "-o", "broken", "--resume"]);
    assert_eq!(desk.files("broken/particles"), desk.files("whole/particles"));
}

#[cfg(unix)]
#[test]
fn a_bake_under_nohup_outlives_a_hang_up() {
    let desk = desk_with_unbroken_bake();
    let mut command = std::process::Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_outpour"), "bake", "shot.toml", "-o", "broken"]).current_dir(desk.path(""));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_for_frame(&desk, &mut child, -2);
    std::process::Command::new("sh").args(["-c", &format!("kill -HUP {}", child.id())]).status().unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(desk.files("broken/particles"), desk.files("whole/particles"));
}

#[test]
fn one_of_several_processes_that_cannot_reach_the_others_does_not_bake() {
    let desk = desk_with_unbroken_bake();
    let bake = |tasks| desk.command(&["bake", "shot.toml", "-o", tasks]).env("SLURM_STEP_NUM_TASKS", tasks).output();
    let refused = bake("4").unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("one of 4 ranks") && !desk.path("4").exists());
    assert!(!refused.status.success() && bake("1").unwrap().status.success());
}

#[test]
fn a_checkpoint_that_cannot_be_deleted_does_not_end_the_bake() {
    let desk = desk_with_unbroken_bake();
    let mut child = start_bake(&desk);
    wait_for_frame(&desk, &mut child, -2);
    // No system deletes a folder as it does a file.
    std::fs::create_dir(desk.path("broken/checkpoints/-099.checkpoint")).unwrap();
    assert!(child.wait_with_output().unwrap().status.success());
    assert_eq!(desk.files("broken/particles"), desk.files("whole/particles"));
}

#[test]
fn a_frame_that_cannot_be_written_is_one_plain_error_and_the_bake_goes_on_later() {
    let desk = desk_with_unbroken_bake();
    let mut child = start_bake(&desk);
    wait_for_frame(&desk, &mut child, -3);
    let obstacle = desk.path("broken/particles/0013.ply.partial");
    std::fs::create_dir(&obstacle).unwrap();
    let output = child.wait_with_output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && errors.matches("error:").count() == 1 && errors.contains("0013.ply"),
        "{errors}"
    );
    std::fs::remove_dir(obstacle).unwrap();
    desk.succeeds(&["bake", "shot.toml", "-o", "broken", "--resume"]);
    assert_eq!(desk.files("broken/particles"), desk.files("whole/particles"));
}

#[test]
fn cancelling_and_restoring_leave_no_trace() {
    let scene = scene_with(SHOT, "flag_#.obj", &Model::cuboid([0.3, 0.0, 0.0], [0.35, 0.1, 0.3]));
    let (mut straight, mut troubled) = (start(&scene), start(&scene));
    for frame in 0..6 {
        advance(&mut straight, &scene);
        let before = troubled.snapshot().clone();
        let outcome = troubled.advance(&scene, |done| if done > 0.5 { Break(()) } else { Continue(()) });
        assert!(matches!(outcome, Err(Error::Cancelled)) && *troubled.snapshot() == before);
        if frame % 2 == 1 {
            troubled = Simulation::restore(&scene, &one_thread(), before).unwrap();
        }
        advance(&mut troubled, &scene);
        assert!(troubled.snapshot() == straight.snapshot());
    }
}

const TAP: &str =
    "spacing = 0.025\nframes = [1, 10]\ncheckpoint_every = 3\ndomain = { min = [0, 0, 0], max = [0.3, 0.2, 0.5] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.3, 0.2, 0.1] } }]
    inflow = [{ disc = { center = [0.1, 0.1, 0.3], radius = 0.04 }, velocity = [0, 0, -1], frames = [1, 6] },
              { disc = { center = [0.2, 0.1, 0.3], radius = 0.04 }, velocity = [0, 0, -1], frames = [7, 9] }]
    outflow = [{ box = { min = [0.2, 0, 0], max = [0.3, 0.2, 0.03] }, frames = [6, 10] }]";

#[test]
fn an_edit_that_cannot_have_changed_the_baked_frames_resumes_to_the_bytes_of_a_fresh_bake() {
    let desk = Desk::with_scene(TAP);
    let late_wind = "force=[{keys=[{frame=1,enabled=false},{frame=8,enabled=true}]}]";
    for edit in
        ["inflow.0.frames=[1,9]", "outflow.0.frames=[8,10]", "inflow.1.velocity=[1,0,0]", "outflow=[]", late_wind]
    {
        desk.succeeds(&["bake", "shot.toml", "--overwrite", "--set", "frames=[1,5]"]);
        assert_eq!(
            desk.succeeds(&["bake", "shot.toml", "--resume", "--json", "--set", edit]).json()["resumed_from"],
            5
        );
        desk.succeeds(&["bake", "shot.toml", "--overwrite", "-o", "fresh", "--set", edit]);
        assert_eq!(desk.files("shot_cache/particles"), desk.files("fresh/particles"), "{edit}");
    }
    desk.succeeds(&["bake", "shot.toml", "--overwrite", "--set", "frames=[1,5]"]);
    desk.refuses(&["bake", "shot.toml", "--resume", "--set", "inflow.0.frames=[1,4]"], &["inflow.0", "frame 4"]);
    desk.refuses(&["bake", "shot.toml", "--resume", "--set", "outflow.0.frames=[2,9]"], &["outflow"]);
}

#[test]
fn a_bad_ending_is_baked_again_from_a_kept_checkpoint() {
    let (desk, edit) = (Desk::with_scene(TAP), "inflow.1.velocity=[1,0,0]");
    desk.succeeds(&["bake", "shot.toml"]);
    let (whole, kept) = (desk.files("shot_cache/particles"), desk.files("shot_cache/checkpoints"));
    assert_eq!(Vec::from_iter(kept.iter().map(|(name, _)| &name[..4])), ["0003", "0006", "0009", "0010"]);
    desk.refuses(&["bake", "shot.toml", "--resume", "--set", edit], &["inflow.1.velocity", "--from"]);
    desk.refuses(&["bake", "shot.toml", "--resume", "--from", "9", "--set", edit], &["inflow.1.velocity"]);
    desk.refuses(&["bake", "shot.toml", "--resume", "--from", "2"], &["no checkpoint", "[3, 6, 9, 10]"]);
    assert_eq!(desk.files("shot_cache/particles"), whole);
    let shorter = ["--set", edit, "--set", "frames=[1,9]"];
    let again = desk.succeeds(&[&["bake", "shot.toml", "--resume", "--from", "8", "--json"], &shorter[..]].concat());
    assert_eq!(again.json()["resumed_from"], 6);
    desk.succeeds(&[&["bake", "shot.toml", "-o", "fresh"], &shorter[..]].concat());
    assert_eq!(desk.files("shot_cache/particles"), desk.files("fresh/particles"));
}
