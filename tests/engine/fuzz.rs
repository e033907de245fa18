//! Damages sound files in seeded ways. Each result has to work or be refused: no panic, and no hang. `tests/run soak`
//! goes on for minutes.

use std::ops::ControlFlow::{self, Break, Continue};

use fastrand::Rng;
use outpour::{Cache, Mesh, Scene, Simulation, Snapshot};

use crate::models::Model;
use crate::released::{fixture, released_desk};
use crate::support::*;

const NUMBERS: [&str; 24] = [
    "0",
    "-0.0",
    "1",
    "-1",
    "2",
    "3",
    "0.5",
    "255",
    "1000",
    "65536",
    "2147483647",
    "-2147483648",
    "4294967296",
    "18446744073709551615",
    "1e-7",
    "1e-30",
    "1e-320",
    "1e6",
    "1e9",
    "-1e9",
    "1e38",
    "1e308",
    "nan",
    "inf",
];
const WORDS: [u32; 8] = [0, 1, u32::MAX, i32::MAX as u32, 0x7F80_0000, 0x7FC0_0000, 0x7F7F_FFFF, 0x4B80_0000];
/// Scenes with more particles than this are valid, but too slow to run here.
const MOST_PARTICLES: u64 = 5000;

/// The runs of consecutive bytes that `is_part` accepts.
fn spans(bytes: &[u8], is_part: impl Fn(u8) -> bool) -> Vec<std::ops::Range<usize>> {
    let mut start = 0;
    let runs =
        bytes.chunk_by(|&a, &b| is_part(a) == is_part(b)).map(|run| (start += run.len(), start - run.len()..start).1);
    runs.filter(|span| is_part(bytes[span.start])).collect()
}

fn damaged(sound: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for _ in 0..random.u32(1..4) {
        let kind = random.u32(..12);
        let pieces = match kind {
            0..=5 => spans(&bytes, |byte| byte.is_ascii_digit() || b"-.".contains(&byte)),
            6 => spans(&bytes, |byte| byte.is_ascii_alphabetic() || byte == b'_'),
            7 | 8 => spans(&bytes, |byte| byte != b'\n'),
            _ => (0..bytes.len().saturating_sub(3))
                .rev()
                .step_by(if kind == 9 { 4 } else { 1 })
                .map(|at| at..at + 4)
                .collect(),
        };
        let (Some(piece), Some(other)) = (random.choice(&pieces), random.choice(&pieces)) else { continue };
        match kind {
            0..=4 => drop(bytes.splice(piece.clone(), random.choice(NUMBERS).unwrap().bytes())),
            5..=7 => drop(bytes.splice(piece.clone(), Vec::from(&bytes[other.clone()]))),
            8 => drop(bytes.drain(piece.clone())),
            9 => bytes[piece.clone()].copy_from_slice(&random.choice(WORDS).unwrap().to_le_bytes()),
            10 => bytes[piece.start] = random.u8(..),
            _ => bytes.truncate(piece.start),
        }
    }
    bytes
}

/// A progress callback that cancels after `calls` calls.
fn for_a_while(mut calls: u32) -> impl FnMut() -> ControlFlow<()> + Send {
    move || {
        calls = calls.saturating_sub(1);
        if calls == 0 { Break(()) } else { Continue(()) }
    }
}

fn go_on(mut simulation: Simulation, scene: &Scene) -> outpour::Result<()> {
    let mut poll = for_a_while(60);
    simulation.advance(scene, |_| poll())?;
    assert!(simulation.snapshot().particles().all(|one| at(&one).is_finite() && speed(&one).is_finite()));
    simulation.surface(scene, for_a_while(20)).map(drop)
}

fn simulate(scene: &Scene) -> outpour::Result<()> {
    let mut poll = for_a_while(200);
    if outpour::check(scene, &one_thread(), |_| poll())?.most_particles <= MOST_PARTICLES {
        go_on(Simulation::new(scene, &one_thread(), for_a_while(200))?, scene)?;
    }
    Ok(())
}

/// `read` is given the bytes, which are also in the file `name`.
fn try_damaged(sound: &[u8], seed: u64, desk: &Desk, name: &str, read: impl FnOnce(Vec<u8>) -> outpour::Result<()>) {
    let bytes = damaged(sound, &mut Rng::with_seed(seed));
    let lines = |bytes: &[u8]| String::from_utf8_lossy(bytes).lines().map(String::from).collect::<Vec<_>>();
    let before = lines(sound);
    let changed = Vec::from_iter(lines(&bytes).into_iter().filter(|line| !before.contains(line)));
    let _clue = Clue::new(format!("seed {seed}: {:.300}", format!("{changed:?}")));
    desk.write(name, &bytes);
    if let Err(error) = read(bytes) {
        assert!(!error.to_string().is_empty());
    }
}

#[test]
fn scenes() {
    let desk = released_desk();
    let path = desk.path("shot.toml");
    for sound in ["shot.toml", "../0.2.0/shot.toml"].map(|name| std::fs::read(fixture(name)).unwrap()) {
        for_each_seed(150, |seed| {
            try_damaged(&sound, seed, &desk, "shot.toml", |_| simulate(&Scene::load(&path, &[])?))
        });
    }
}

fn mesh_files() -> Vec<(&'static str, Vec<u8>)> {
    let model = Model::cuboid([0.0; 3], [0.2; 3]);
    let triangles: Vec<[[f64; 3]; 3]> = model.mesh().triangles().collect();
    let floats =
        |corners: &[[f64; 3]]| Vec::from_iter(corners.as_flattened().iter().flat_map(|&x| (x as f32).to_le_bytes()));
    let corners =
        |triangle: &[[f64; 3]; 3], word: &str| triangle.map(|[x, y, z]| format!("{word}{x} {y} {z}\n")).concat();
    let count = triangles.len() as u32;
    let ply = |format: &str| {
        format!(
            "ply\nformat {format} 1.0\ncomment a box\nelement vertex {}\nproperty float x\nproperty float y\n\
             property float z\nelement face {count}\nproperty list uchar int vertex_indices\nend_header\n",
            3 * count
        )
    };
    let (mut text_stl, mut stl) = (String::from("solid box\n"), [&[0; 80][..], &count.to_le_bytes()].concat());
    let (mut text_ply, mut binary_ply) = (ply("ascii"), ply("binary_little_endian").into_bytes());
    for triangle in &triangles {
        text_stl += &format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", corners(triangle, "vertex "));
        stl.extend([&[0; 12][..], &floats(triangle), &[0; 2]].concat());
        text_ply += &corners(triangle, "");
        binary_ply.extend(floats(triangle));
    }
    for first in (0..3 * count).step_by(3) {
        text_ply += &format!("3 {first} {} {}\n", first + 1, first + 2);
        binary_ply.extend([3].into_iter().chain((first..first + 3).flat_map(u32::to_le_bytes)));
    }
    let obj = model.obj() + "f -1/1/1 -2//1 -3/1 \\\n -4 -5\n";
    vec![
        ("a.obj", obj.into()),
        ("a.stl", (text_stl + "endsolid box\n").into()),
        ("b.stl", stl),
        ("a.ply", text_ply.into()),
        ("b.ply", binary_ply),
    ]
}

#[test]
fn meshes() {
    let (desk, files) = (Desk::with_scene(""), mesh_files());
    files
        .iter()
        .for_each(|(name, sound)| assert!(Mesh::read(desk.write(name, sound)).unwrap().triangles().len() >= 12));
    for_each_seed(300, |seed| {
        let ((name, sound), role) =
            (&files[seed as usize % 5], ["collider", "fluid", "body", "inflow"][seed as usize % 4]);
        let mut scene = scene(&format!(
            "spacing = 0.05\nframes = [1, 2]\n[[fluid]]\nsphere = {{ center = [0.1, 0.1, 0.3], radius = 0.12 }}
             [[{role}]]\nmesh = 'damaged'"
        ));
        try_damaged(sound, seed, &desk, name, |_| {
            scene.set_mesh("damaged", Mesh::read(desk.path(name))?);
            simulate(&scene)
        });
    });
}

/// Reads a damaged checkpoint with a matching checksum, as a file from a faulty writer would have.
fn read_with_checksum(mut bytes: Vec<u8>) -> outpour::Result<Snapshot> {
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    Snapshot::from_bytes(&bytes)
}

/// Reads a checkpoint with one value of its state replaced, and the first words of its particles.
fn read_edited(
    sound: &[u8],
    pointer: &str,
    value: serde_json::Value,
    first_words: &[u32],
) -> outpour::Result<Snapshot> {
    let lines: Vec<&[u8]> = sound[..sound.len() - 4].splitn(4, |&byte| byte == b'\n').collect();
    let mut state: serde_json::Value = serde_json::from_slice(lines[2]).unwrap();
    *state.pointer_mut(pointer).unwrap() = value;
    let mut particles = lines[3].to_vec();
    particles.splice(..4 * first_words.len(), first_words.iter().flat_map(|word| word.to_le_bytes()));
    read_with_checksum([lines[0], lines[1], state.to_string().as_bytes(), &particles].join(&b'\n'))
}

#[test]
fn checkpoints() {
    ["", "../0.2.0"].map(fixture).iter().for_each(|release| damage_the_checkpoint_of(release));
}

fn damage_the_checkpoint_of(release: &std::path::Path) {
    let (desk, scene) = (Desk::with_scene(""), Scene::load(release.join("shot.toml"), &[]).unwrap());
    let sound = std::fs::read(release.join("cache/checkpoints/0002.checkpoint")).unwrap();
    for_each_seed(300, |seed| {
        try_damaged(&sound[..sound.len() - 4], seed, &desk, "damaged", |bytes| {
            let snapshot = read_with_checksum(bytes)?;
            snapshot.bodies().for_each(|body| drop((body.particles(), body.mesh())));
            go_on(Simulation::restore(&scene, &one_thread(), snapshot)?, &scene)
        });
    });
}

#[test]
fn a_checkpoint_whose_last_step_took_days_diffuses_colour_for_a_limited_time_and_can_be_cancelled() {
    let scene = Scene::load(fixture("../0.2.0/shot.toml"), &[]).unwrap();
    let sound = std::fs::read(fixture("../0.2.0/cache/checkpoints/0002.checkpoint")).unwrap();
    let snapshot = read_edited(&sound, "/pace/last", 1e6.into(), &[]).unwrap();
    let restored = || Simulation::restore(&scene, &one_thread(), snapshot.clone()).unwrap();
    let advance = |calls: u32| {
        let mut poll = for_a_while(calls);
        restored().advance(&scene, |_| poll()).map(drop)
    };
    assert!(matches!(advance(5000), Err(outpour::Error::Cancelled)));
    advance(20_000).unwrap();
}

#[test]
fn filling_a_large_body_can_be_cancelled() {
    let scene = scene(
        "spacing = 0.05\nframes = [1, 1]\nfluid = [{ sphere = { center = [0, 0, -1], radius = 0.1 } }]
         body = [{ box = { min = [0, 0, 0], max = [200, 0.5, 0.5] } }]",
    );
    assert!(matches!(outpour::check(&scene, &one_thread(), |_| Break(())), Err(outpour::Error::Cancelled)));
}

#[test]
fn caches() {
    let desk = released_desk();
    let names = ["outpour-cache.json", "particles/0002.ply", "surface/0002.ply"].map(|name| format!("cache/{name}"));
    for_each_seed(60, |seed| {
        let name = &names[seed as usize % 3];
        let sound = std::fs::read(fixture(name)).unwrap();
        try_damaged(&sound, seed, &desk, name, |_| {
            use outpour::Format::{Alembic, Bgeo, Usd, Vdb, Vtk};
            let format = [Bgeo, Usd, Vtk, Alembic, Vdb][seed as usize / 3 % 5];
            let output = desk.path(if format == Alembic { "out.abc" } else { "out" });
            outpour::export(&Cache::open(desk.path("cache"))?, format, output, |_| Continue(())).map(drop)
        });
        desk.write(name, sound);
    });
}

#[test]
fn a_vertex_far_from_its_surface_is_refused_before_its_level_set_fills_the_memory() {
    let (desk, name) = (released_desk(), "cache/surface/0002.ply");
    let mut bytes = std::fs::read(fixture(name)).unwrap();
    let first = bytes.windows(11).position(|line| line == b"end_header\n").unwrap() + 11;
    bytes[first..first + 4].copy_from_slice(&1e5f32.to_le_bytes());
    desk.write(name, bytes);
    let cache = Cache::open(desk.path("cache")).unwrap();
    let error = outpour::export(&cache, outpour::Format::Vdb, desk.path("out"), |_| Continue(())).unwrap_err();
    assert!(error.to_string().contains("frame 2 would not fit in memory"), "{error}");
}

#[test]
fn whitewater_and_what_hosts_save_of_it() {
    let desk = Desk::with_scene("");
    crate::released::copy(&fixture("../0.2.0"), &desk, ".");
    let (name, scene) = ("cache/whitewater/0002.ply", Scene::load(desk.path("shot.toml"), &[]).unwrap());
    let (sound, mut simulation) = (std::fs::read(desk.path(name)).unwrap(), start(&scene));
    advance(&mut simulation, &scene);
    let mut later = Simulation::restore(&scene, &one_thread(), simulation.snapshot().clone()).unwrap();
    advance(&mut later, &scene);
    for_each_seed(60, |seed| {
        try_damaged(&sound, seed, &desk, name, |bytes| {
            Cache::open(desk.path("cache"))?.whitewater(2)?;
            outpour::Whitewater::from_bytes(&simulation, &bytes)?.next(&later, &scene, for_a_while(200)).map(drop)
        });
    });
}

/// Each of these once led to a panic or a hang.
#[test]
fn checkpoints_whose_parts_do_not_fit_are_called_damaged() {
    let sound = std::fs::read(fixture("cache/checkpoints/0002.checkpoint")).unwrap();
    let reads = |pointer: &str, value: serde_json::Value, first_words: [u32; 10]| {
        read_edited(&sound, pointer, value, &first_words).is_ok()
    };
    assert!(reads("/frame", 2.into(), [0; 10]));
    assert!(
        !reads("/frame", 2.into(), [0, 0, 0, 0, 0, 0, 0, 0, 0, u32::MAX - 9])
            && !reads("/frame", 2.into(), [0x7FC0_0000; 10])
    );
    for (pointer, value) in [
        ("/statistics/steps", u64::MAX.into()),
        ("/statistics/drained", 9999.into()),
        ("/flows/0/layers", 1e30.into()),
        ("/bodies/1/frame/soft/width", (-1).into()),
        ("/bodies/1/frame/soft/block_of_cell/0", 99.into()),
        ("/bodies/0/form/faces/0/0", 99.into()),
    ] {
        assert!(!reads(pointer, value, [0; 10]), "{pointer}");
    }
}
