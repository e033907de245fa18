//! Whitewater in a cache: made by the bake or afterwards, resumed, damaged and deleted.

use std::ops::ControlFlow::{Break, Continue};

use outpour::{Cache, Error, Event, WhitewaterKind};

use crate::released::released_desk;
use crate::support::*;

const SHOT: &str = "spacing = 0.025
    frames = [1, 8]
    surface = {}
    domain = { min = [0, 0, 0], max = [0.5, 0.4, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.5, 0.4, 0.15] } }]
    inflow = [{ disc = { center = [0.2, 0.2, 0.25], radius = 0.05 }, velocity = [1, 0, -4] }]
    body = [{ box = { min = [0.35, 0.1, 0.17], max = [0.45, 0.2, 0.27] } }]";

fn run(desk: &Desk, arguments: &str) -> Finished {
    desk.succeeds(&Vec::from_iter(arguments.split_whitespace()))
}

fn frames(desk: &Desk, folder: &str) -> Vec<Vec<u8>> {
    let cache = Cache::open(desk.path(folder)).unwrap();
    let read = |frame: &i32| std::fs::read(desk.path(&format!("{folder}/whitewater/{frame:04}.ply"))).unwrap();
    cache.whitewater_frames().iter().map(read).collect()
}

#[test]
fn it_has_the_same_bytes_during_the_bake_afterwards_and_after_a_resume() {
    let (desk, on) = (Desk::with_scene(SHOT), "--set whitewater.on_surface=true");
    run(&desk, &format!("bake shot.toml -o during --threads 1 {on}"));
    let (whitewater, surfaces) = (frames(&desk, "during"), desk.files("during/surface"));
    assert!(whitewater.len() == 8 && whitewater[7].len() > 100_000);
    run(&desk, "bake shot.toml -o after");
    let plain = desk.files("after/surface");
    assert!(!desk.path("after/whitewater").exists());
    run(&desk, &format!("whitewater after --threads 3 {on}"));
    run(&desk, &format!("bake shot.toml -o resumed --set frames=[1,5] {on}"));
    std::fs::remove_file(desk.path("resumed/whitewater/0004.ply")).unwrap();
    run(&desk, &format!("bake shot.toml -o resumed --resume {on}"));
    run(&desk, "mesh resumed");
    for folder in ["after", "resumed"] {
        assert!(frames(&desk, folder) == whitewater, "{folder}");
        assert_eq!(desk.files(&format!("{folder}/surface")), surfaces);
        assert_eq!(desk.files(&format!("{folder}/particles")), desk.files("during/particles"));
    }
    run(&desk, "whitewater after --set whitewater.on_surface=false");
    assert_eq!(desk.files("after/surface"), plain);

    desk.write("bare.toml", SHOT.replace("surface = {}", "whitewater = {}"));
    run(&desk, "bake bare.toml -o bare");
    assert!(frames(&desk, "bare") == whitewater && !desk.path("bare/surface").exists());
    run(&desk, "bake bare.toml -o bare --resume --set whitewater.amount=0.5");
    assert_near(frames(&desk, "bare")[7].len() as f64 / whitewater[7].len() as f64, 0.5, 0.05);
    Cache::delete(desk.path("bare")).unwrap();
    assert!(!desk.path("bare").exists());
}

#[test]
fn the_surface_carries_the_area_of_its_foam() {
    let desk = Desk::with_scene(SHOT);
    run(&desk, "bake shot.toml -o cache --set whitewater.on_surface=true --set whitewater.size=0.3");
    let cache = Cache::open(desk.path("cache")).unwrap();
    let (mesh, points) = (cache.surface(8).unwrap(), cache.whitewater(8).unwrap());
    let (_, cover) = mesh.attributes.iter().find(|(name, _)| *name == "foam").unwrap();
    let covered = |face: &[u32; 3]| {
        let [a, b, c] = face.map(|vertex| glam::Vec3::from(mesh.positions[vertex as usize]));
        (b - a).cross(c - a).length() / 6.0 * face.iter().map(|&vertex| cover[vertex as usize]).sum::<f32>()
    };
    let foam = points.iter().filter(|point| point.kind == WhitewaterKind::Foam);
    let area: f32 = foam.map(|point| std::f32::consts::PI * point.radius.powi(2)).sum();
    assert_near((mesh.triangles.iter().map(covered).sum::<f32>() / area).into(), 1.0, 0.1);
}

#[test]
fn faults_are_named_and_an_interrupted_redo_loses_no_liquid() {
    let desk = Desk::with_scene(SHOT);
    desk.refuses(
        &["check", "shot.toml", "--set", "whitewater.max_particles=2e9"],
        &["max_particles", "memory", "lower"],
    );
    let estimates =
        ["", "--set whitewater={}"].map(|more| run(&desk, &format!("check shot.toml --json {more}")).json());
    for key in ["memory_bytes", "disk_bytes"] {
        assert!(estimates[1][key].as_u64() > estimates[0][key].as_u64());
    }
    run(&desk, "bake shot.toml -o cache --set whitewater={}");
    let (whitewater, liquid) =
        (frames(&desk, "cache"), ["particles", "surface"].map(|name| desk.files(&format!("cache/{name}"))));
    desk.refuses(&["whitewater", "cache", "--set", "spacing=1"], &["only `whitewater` keys"]);
    desk.refuses(&["whitewater", "cache", "--set", "whitewater.max_particles=2e9"], &["memory"]);
    let kept = std::fs::read(desk.path("cache/particles/0003.ply")).unwrap();
    desk.write("cache/particles/0003.ply", &kept[..500]);
    desk.refuses(&["whitewater", "cache"], &["frame 3", "--resume"]);
    assert!(frames(&desk, "cache") == whitewater);
    desk.write("cache/particles/0003.ply", kept);
    desk.write("cache/whitewater/0006.ply", &whitewater[5][..999]);
    desk.refuses(&["export", "cache", "--format", "bgeo", "-o", "out"], &["0006.ply", "damaged", "outpour whitewater"]);

    let stop = |event: Event| if matches!(event, Event::Whitewater(5)) { Break(()) } else { Continue(()) };
    assert!(matches!(outpour::whitewater(desk.path("cache"), &[], &one_thread(), stop), Err(Error::Cancelled)));
    assert!(frames(&desk, "cache") == whitewater[..4]);
    assert_eq!(["particles", "surface"].map(|name| desk.files(&format!("cache/{name}"))), liquid);
    run(&desk, "bake shot.toml -o cache --resume --set whitewater={}");
    assert!(frames(&desk, "cache") == whitewater);

    run(&desk, "preview cache -o with.png --frames 8");
    std::fs::remove_dir_all(desk.path("cache/whitewater")).unwrap();
    run(&desk, "preview cache -o without.png --frames 8");
    assert!(std::fs::read(desk.path("with.png")).unwrap() != std::fs::read(desk.path("without.png")).unwrap());
}

#[test]
fn a_released_cache_takes_it() {
    let desk = released_desk();
    for folder in ["plain", "blender/shot_outpour"] {
        let before = desk.files(&format!("{folder}/particles"));
        run(&desk, &format!("whitewater {folder}"));
        assert_eq!((frames(&desk, folder).len(), desk.files(&format!("{folder}/particles"))), (before.len(), before));
    }
}
