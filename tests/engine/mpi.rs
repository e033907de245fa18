//! Bakes on several ranks of this machine. `tests/run mpi` builds the command for them.

use std::collections::{HashMap, HashSet};
use std::process::{Command, Stdio};
use std::time::Duration;

use glam::{IVec3, Vec3};
use outpour::{Cache, Particle, SurfaceMesh};

use crate::support::*;

const SHOT: &str = "spacing = 0.02
    fps = 50
    frames = [1, 3]
    attributes = ['age', 'source', 'vorticity']
    solver.stepping = 'global'
    domain = { min = [0, 0, 0], max = [0.8, 0.3, 0.6], friction = 0.3 }
    fluid = [{ box = { min = [0, 0, 0], max = [0.5, 0.3, 0.2] }, velocity = [0.5, 0, 0] },
             { sphere = { center = [0.3, 0.15, 0.22], radius = 0.1 } }]
    inflow = [{ disc = { center = [0.6, 0.15, 0.3], radius = 0.04 }, velocity = [-1, 0, -2] }]
    outflow = [{ box = { min = [0, 0, 0], max = [0.05, 0.3, 0.05] } }]
    force = [{ kind = 'vortex' }]
    [[collider]]
    box = { min = [0.24, 0.1, -0.1], max = [0.27, 0.2, 0.1] }
    keys = [{ frame = 1, translate = [0, 0, 0] }, { frame = 4, translate = [-0.02, 0, 0] }]";

pub fn mpirun(desk: &Desk, ranks: usize, arguments: &str) -> Command {
    let device = if arguments.contains("--device") { "" } else { "--device cpu" };
    launch(desk, &format!("-n {ranks}"), &format!("bake shot.toml {device} {arguments}"))
}

/// `launcher` is all that comes between `mpirun` and the command.
pub fn launch(desk: &Desk, launcher: &str, arguments: &str) -> Command {
    let mut command = Command::new("timeout");
    command.args(["300", "mpirun"]).args(launcher.split_whitespace()).arg(env!("CARGO_BIN_EXE_outpour"));
    // Open MPI's settings for a small machine, with every message in shared memory. MPICH needs none.
    let settings = [
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_hwloc_base_binding_policy", "none"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
    ];
    command.args(arguments.split_whitespace()).envs(settings).current_dir(desk.path("")).stdin(Stdio::null());
    command
}

fn bake(desk: &Desk, ranks: usize, arguments: &str) -> serde_json::Value {
    let finished = Finished::of(&mut mpirun(desk, ranks, &format!("--json {arguments}")));
    assert!(finished.code == Some(0) && finished.out.lines().count() == 1, "{arguments}: {}", finished.errors);
    assert_eq!(finished.json()["ranks"], ranks);
    finished.json()
}

fn alone(desk: &Desk, arguments: &str) -> serde_json::Value {
    desk.succeeds(&Vec::from_iter(format!("bake shot.toml --device cpu --json {arguments}").split_whitespace())).json()
}

fn frame(desk: &Desk, folder: &str, number: i32) -> Vec<Particle> {
    let mut particles = Cache::open(desk.path(folder)).unwrap().particles(number).unwrap();
    particles.sort_by_key(|one| one.id);
    particles
}

/// Asserts that two bakes agree to a thousandth of a spacing, with the same ids and passive attributes.
#[track_caller]
fn assert_same(desk: &Desk, [one, many]: [&str; 2], number: i32) {
    let (expected, found) = (frame(desk, one, number), frame(desk, many, number));
    assert_eq!(expected.len(), found.len(), "{many}");
    for (a, b) in expected.iter().zip(&found) {
        let is_same = (a.id, a.source, a.mass) == (b.id, b.source, b.mass)
            && (a.age - b.age).abs() < 1e-6
            && (a.color[1] - b.color[1]).abs() < 0.01;
        assert!(
            is_same && at(a).distance(at(b)) < 2e-5 && (a.vorticity - b.vorticity).abs() < 0.1,
            "{many}: {a:?}\n{b:?}"
        );
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn the_first_steps_on_any_number_of_ranks_match_one_process() {
    let desk = Desk::with_scene(SHOT);
    alone(&desk, "-o alone");
    for ranks in [1, 2, 3, 4, 8] {
        let report = bake(&desk, ranks, &format!("-o on{ranks}"));
        assert!(report["drained"].as_u64() > Some(0) && report["emitted"].as_u64() > Some(0));
        assert_same(&desk, ["alone", &format!("on{ranks}")], 3);
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn every_solver_and_material_matches_one_process() {
    let desk = Desk::with_scene(SHOT);
    for changes in [
        "solver.pressure=iisph --set solver.xsph=0.1",
        "solver.pressure=pcisph",
        "solver.pressure=wcsph --set solver.sound_speed=15",
        "liquid.viscosity=0.1 --set liquid.surface_tension=1",
        "liquids.oil={density=400,viscosity=0.1,surface_tension=1} --set fluid.1.liquid=oil",
        "liquids.dye={yield_stress=200,color_diffusion=0.01} --set fluid.1.liquid=dye --set fluid.1.color=[1,0,0]",
    ] {
        alone(&desk, &format!("-o alone --overwrite --set {changes}"));
        bake(&desk, 3, &format!("-o many --overwrite --set {changes}"));
        println!("{changes}");
        assert_same(&desk, ["alone", "many"], 3);
    }
}

/// A fast drop is shot along a pool, so that most of the liquid can take longer steps.
const BULLET: &str = "spacing = 0.02
    frames = [1, 4]
    domain = { min = [0, 0, 0], max = [1.6, 0.4, 2] }
    fluid = [{ box = { min = [0, 0, 0], max = [1.6, 0.4, 0.1] } },
             { sphere = { center = [0.3, 0.2, 0.3], radius = 0.05 }, velocity = [6, 0, -3] }]";
/// A column that is deep enough for coarse particles.
const COLUMN: &str = "spacing = 0.02
    frames = [1, 8]
    adaptivity.mass_ratio = 16
    domain = { min = [0, 0, 0], max = [1.4, 0.4, 2] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.6, 0.4, 0.6] } }]";
/// A wave meets a raft with a crate on it, a soft block, and ice that melts.
const HARBOUR: &str = "spacing = 0.02
    frames = [1, 7]
    solver.stepping = 'global'
    domain = { min = [0, 0, 0], max = [0.8, 0.3, 1] }
    fluid = [{ box = { min = [0, 0, 0], max = [0.8, 0.3, 0.12] } }, { box = { min = [0, 0, 0.12], max = [0.16, 0.3, 0.3] } }]
    body = [{ name = 'raft', box = { min = [0.28, 0.06, 0.08], max = [0.48, 0.24, 0.16] }, density = 400 },
            { name = 'crate', box = { min = [0.34, 0.1, 0.16], max = [0.42, 0.18, 0.22] }, density = 600 },
            { name = 'jelly', kind = 'soft', box = { min = [0.54, 0.1, 0], max = [0.62, 0.2, 0.1] }, density = 1500 },
            { name = 'ice', kind = 'melting', sphere = { center = [0.71, 0.15, 0.2], radius = 0.05 }, melt_speed = 0.05,
              velocity = [0, 0, -2] }]";

/// Bakes alone and on 2, 3 and 5 ranks. At every frame, mass has to be that of one process to rounding, the centre of
/// mass within 1 % of the liquid's size, and kinetic energy within 10 %. `check` is given each folder, and the reports.
fn assert_bulk_agrees(desk: &Desk, changes: &str, check: impl Fn(&str, [&serde_json::Value; 2])) {
    let expected = alone(desk, &format!("-o alone --overwrite {changes}"));
    let with_bodies = |folder: &str, number: i32| {
        let cache = Cache::open(desk.path(folder)).unwrap();
        let bodies = cache.bodies().into_iter().flat_map(|name| cache.body_particles(&name, number).unwrap());
        let liquid = frame(desk, folder, number);
        assert!(liquid.windows(2).all(|pair| pair[0].id < pair[1].id));
        Vec::from_iter(liquid.into_iter().chain(bodies))
    };
    let energy = |all: &[Particle]| all.iter().map(|one| f64::from(one.mass) * speed(one).powi(2)).sum::<f64>();
    for ranks in [2, 3, 5] {
        let (report, mut worst) = (bake(desk, ranks, &format!("-o many --overwrite {changes}")), [0f64; 3]);
        for number in Cache::open(desk.path("alone")).unwrap().frames() {
            let (one, many) = (with_bodies("alone", number), with_bodies("many", number));
            let gaps = [
                litres(&many) / litres(&one) - 1.0,
                center(&many).distance(center(&one)) / (litres(&one) / 1000.0).cbrt(),
                (energy(&many) - energy(&one)) / energy(&one).max(1e-9),
            ];
            worst = [0, 1, 2].map(|kind| worst[kind].max(gaps[kind].abs()));
        }
        println!("{ranks} ranks {changes}: mass, centre and energy are off by {worst:?}");
        assert!(worst[0] < 1e-7 && worst[1] < 0.01 && worst[2] < 0.1);
        check("many", [&expected, &report]);
    }
}

#[track_caller]
fn assert_alike(reports: [&serde_json::Value; 2], key: &str, fraction: f64) {
    let [expected, found] = reports.map(|report| report[key].as_f64().unwrap());
    println!("{key}: {found} against {expected}");
    assert!(expected > 0.0 && (found / expected - 1.0).abs() <= fraction);
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn partitioned_steps_match_one_process_and_auto_chooses_them() {
    assert_bulk_agrees(
        &Desk::with_scene(BULLET),
        "--set fluid.1.velocity=[16,0,-4] --set frames=[1,3]",
        |_, reports| {
            assert!(reports[1]["active_share"].as_f64() < Some(0.7));
            assert_alike(reports, "active_particle_steps", 0.25);
        },
    );
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn individual_steps_match_one_process() {
    let changes = "--set solver={pressure='wcsph',stepping='individual',cfl=0.05,force_cfl=0.05,sound_speed=20} \
                   --set frames=[1,2] --set fluid.1.translate=[0.3,0,-0.12]";
    assert_bulk_agrees(&Desk::with_scene(BULLET), changes, |_, reports| {
        assert!(reports[1]["active_share"].as_f64() < Some(0.7));
        assert_alike(reports, "active_particle_steps", 0.05);
    });
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn adaptivity_matches_one_process() {
    assert_bulk_agrees(&Desk::with_scene(COLUMN), "--set fluid.0.velocity=[2,0,0]", |_, reports| {
        ["seeded", "particles"].into_iter().for_each(|key| assert_alike(reports, key, 0.15));
        // A splash is chaotic: a slightly different start moves this count by up to a third in one process too.
        assert_alike(reports, "split", 0.6);
        assert!(reports[1]["merged"].as_u64() > Some(0));
    });
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn ranks_split_as_many_particles_as_one_process_before_the_splash() {
    let (desk, changes) = (Desk::with_scene(COLUMN), "--overwrite --set fluid.0.velocity=[2,0,0] --set frames=[1,4]");
    let expected = alone(&desk, changes);
    for ranks in [2, 3, 5] {
        let report = bake(&desk, ranks, changes);
        assert_alike([&expected, &report], "particles", 0.03);
        assert_alike([&expected, &report], "split", 0.12);
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn between_two_resizings_particles_of_many_sizes_move_as_in_one_process() {
    let desk = Desk::with_scene(COLUMN);
    let fixed = "--set solver.stepping=fixed --set solver.step=0.002 --set fps=125 --set adaptivity.mass_ratio=64";
    for folder in ["alone", "many"] {
        alone(&desk, &format!("-o {folder} {fixed} --set frames=[1,1]"));
    }
    alone(&desk, &format!("-o alone --resume {fixed} --set frames=[1,2]"));
    bake(&desk, 5, &format!("-o many --resume {fixed} --set frames=[1,2]"));
    assert_same(&desk, ["alone", "many"], 2);
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn bodies_match_one_process() {
    let desk = &Desk::with_scene(HARBOUR);
    assert_bulk_agrees(desk, "", |many, reports| {
        assert_alike(reports, "emitted", 0.1);
        let [one, many] = ["alone", many].map(|folder| Cache::open(desk.path(folder)).unwrap());
        for (name, (number, allowed)) in one.bodies().iter().flat_map(|name| [(name, (2, 2e-4)), (name, (7, 0.01))]) {
            let [one, many] = [&one, &many].map(|cache| center(&cache.body_particles(name, number).unwrap()));
            println!("{name} is {:.1e} m off at frame {number}", one.distance(many));
            assert!(one.distance(many) < allowed);
        }
    });
}

#[test]
#[ignore = "needs `tests/run soak`"]
fn soak_bodies_with_adaptivity_partitioned_steps_and_other_solvers_match_one_process() {
    let desk = Desk::with_scene(HARBOUR);
    for changes in [
        "solver.stepping=partitioned --set adaptivity.mass_ratio=4",
        "solver.pressure=wcsph --set solver.sound_speed=25",
        "liquid.viscosity=0.1 --set solver.pressure=iisph",
        "liquids.oil={density=800} --set fluid.1.liquid=oil",
    ] {
        assert_bulk_agrees(&desk, &format!("--set {changes}"), |_, _| ());
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn a_bake_resumes_on_other_ranks_and_in_one_process() {
    let desk = Desk::with_scene(SHOT);
    alone(&desk, "-o alone --set frames=[1,4]");
    bake(&desk, 3, "-o many --set frames=[1,2]");
    assert_eq!(bake(&desk, 2, "-o many --resume")["resumed_from"], 2);
    alone(&desk, "-o many --resume --set frames=[1,4]");
    assert_same(&desk, ["alone", "many"], 4);
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn a_pour_into_nothing_and_a_whole_dam_break_keep_every_particle() {
    let desk = Desk::with_scene(
        "spacing = 0.05\nframes = [1, 25]\ndomain = { min = [0, 0, 0], max = [3.2, 1, 2] }\nsolver.stepping = 'global'
        fluid = [{ box = { min = [0, 0, 0], max = [0.8, 1, 1] } }]",
    );
    let pour = "--set fluid=[] --set frames=[1,9] --set inflow=[{disc={center=[1,0.5,0.5],radius=0.1},velocity=[2,0,0],frames=[3,9]}]";
    for (changes, last) in [(pour, 9), ("", 25)] {
        alone(&desk, &format!("-o alone --overwrite {changes}"));
        bake(&desk, 4, &format!("-o many --overwrite {changes}"));
        let (expected, found) = (frame(&desk, "alone", last), frame(&desk, "many", last));
        assert!(expected.iter().map(|one| (one.id, one.mass)).eq(found.iter().map(|one| (one.id, one.mass))));
        assert!(!found.is_empty() && center(&expected).distance(center(&found)) < 0.005 * 3.9);
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn what_ranks_cannot_do_is_said_once() {
    let desk = Desk::with_scene(SHOT);
    for (change, words) in [("--device cuda", "device cuda"), ("-o shot.toml", "cannot write a cache here")] {
        let Finished { code, errors, .. } = Finished::of(mpirun(&desk, 3, change).env("CUDA_VISIBLE_DEVICES", ""));
        assert!(
            code == Some(2) && errors.matches("error:").count() == 1 && errors.contains(words),
            "{code:?}: {errors}"
        );
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn ranks_that_are_bound_to_one_core_warn_of_the_idle_ones() {
    if std::thread::available_parallelism().unwrap().get() < 2 {
        return eprintln!("SKIPPED the warning of idle cores: this machine has only one");
    }
    let desk = Desk::with_scene(SHOT);
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let cores = status.split_once("Cpus_allowed_list:").unwrap().1.trim_start();
    let first = cores.split(|letter: char| !letter.is_ascii_digit()).next().unwrap();
    let bake = "bake shot.toml --overwrite --set frames=[1,1]";
    for ranks in [1, 2] {
        let Finished { code, errors, .. } =
            Finished::of(&mut launch(&desk, &format!("-n {ranks} taskset -c {first}"), bake));
        assert!(code == Some(0) && errors.matches("are bound to 1 of its").count() == 1, "{errors}");
    }
    let meant = Finished::of(&mut launch(&desk, &format!("-n 1 taskset -c {first}"), &format!("{bake} --threads 1")));
    assert!(meant.code == Some(0) && !meant.errors.contains("bound to"));
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn a_rank_that_cannot_write_ends_the_job_and_leaves_a_cache_that_resumes() {
    let desk = Desk::with_scene(SHOT);
    alone(&desk, "-o alone");
    bake(&desk, 2, "-o many --set frames=[1,2]");
    // The second rank has another folder of the same name, as on a machine whose drive is not the shared one.
    let own = desk.path("elsewhere");
    desk.write("elsewhere/shot.toml", SHOT);
    desk.write(
        "elsewhere/many/checkpoints/0002.checkpoint",
        std::fs::read(desk.path("many/checkpoints/0002.checkpoint")).unwrap(),
    );
    let (program, resume) = (env!("CARGO_BIN_EXE_outpour"), "bake shot.toml -o many --resume");
    let mut job = launch(&desk, "-n 1", resume);
    job.args([":", "-n", "1", "-wdir"]).arg(own).arg(program).args(resume.split(' '));
    let Finished { code, errors, .. } = Finished::of(&mut job);
    assert!(code == Some(1) && errors.contains("0003.ply: cannot write it"), "{code:?}: {errors}");
    assert_eq!(Cache::open(desk.path("many")).unwrap().frames(), [1, 2]);
    assert_eq!(bake(&desk, 3, "-o many --resume")["resumed_from"], 2);
    assert_same(&desk, ["alone", "many"], 3);
    assert_eq!(desk.files("many/particles").len(), 3);
}

/// Asserts that a closed surface is as good as the one that one process makes of the same particles.
fn assert_same_surface(found: &SurfaceMesh, expected: &SurfaceMesh) {
    let edges = HashSet::<_>::from_iter(found.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]));
    assert!(edges.len() == 3 * found.triangles.len() && edges.iter().all(|&[a, b]| edges.contains(&[b, a])));
    // Every vertex should have a twin to a fiftieth of a spacing, with its velocity and attributes.
    let cell = |position: [f32; 3]| (Vec3::from(position) / 0.002).floor().as_ivec3();
    let mut cells = HashMap::<_, Vec<usize>>::new();
    expected.positions.iter().enumerate().for_each(|(i, &position)| cells.entry(cell(position)).or_default().push(i));
    let has_twin = |&i: &usize| {
        let around = (0..27).map(|side| cell(found.positions[i]) + IVec3::new(side % 3, side / 3 % 3, side / 9) - 1);
        around.filter_map(|at| cells.get(&at)).flatten().any(|&j| {
            let mut attributes = found.attributes.iter().zip(&expected.attributes);
            Vec3::from(found.positions[i]).distance(expected.positions[j].into()) < 4e-4
                && Vec3::from(found.velocities[i]).distance(expected.velocities[j].into()) < 0.01
                && attributes.all(|(a, b)| a.0 == b.0 && (a.1[i] - b.1[j]).abs() < 0.01 * (1.0 + b.1[j].abs()))
        })
    };
    let (twins, counts) =
        ((0..found.positions.len()).filter(has_twin).count(), [found, expected].map(|mesh| mesh.positions.len()));
    println!("{twins} twins among {counts:?} vertices");
    assert!(found.attributes.len() == expected.attributes.len() && counts[0] > 1000);
    assert!(counts.iter().all(|&count| twins as f64 > 0.99 * count as f64));
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn the_surface_of_a_bake_is_that_of_one_process() {
    let liquids = "--set liquids.oil={density=800} --set fluid.1.liquid=oil --set attributes=['age']";
    for (scene, ranks, changes) in [(BULLET, 5, liquids), (COLUMN, 3, "--set frames=[1,4]"), (SHOT, 2, "")] {
        let desk = Desk::with_scene(scene);
        // The first two frames are then meshed from the cache.
        alone(&desk, &format!("{changes} --set frames=[1,2]"));
        bake(&desk, ranks, &format!("--resume --set surface={{}} {changes}"));
        let cache = Cache::open(desk.path("shot_cache")).unwrap();
        let surfaces = || Vec::from_iter(cache.frames().into_iter().map(|frame| cache.surface(frame).unwrap()));
        let during = surfaces();
        desk.succeeds(&["mesh", "shot_cache"]);
        during.iter().zip(&surfaces()).for_each(|(found, expected)| assert_same_surface(found, expected));
    }
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn ranks_share_out_the_frames_to_mesh_unless_each_has_its_own() {
    let desk = Desk::with_scene(SHOT);
    ["alone", "many"].into_iter().for_each(|folder| _ = alone(&desk, &format!("-o {folder} --set frames=[1,4]")));
    desk.succeeds(&["mesh", "alone", "--set", "surface.smoothing=2"]);
    let expected = desk.files("alone/surface");
    let finished = Finished::of(&mut launch(&desk, "-n 3", "mesh many --set surface.smoothing=2"));
    assert!(finished.code == Some(0) && finished.errors.matches("meshed 4 frames").count() == 1, "{}", finished.errors);
    assert_eq!(desk.files("many/surface"), expected);

    ["alone", "many"]
        .into_iter()
        .for_each(|folder| std::fs::remove_dir_all(desk.path(folder).join("surface")).unwrap());
    let mut job = launch(&desk, "-n 1", "mesh alone : -n 1");
    assert_eq!(Finished::of(job.args([env!("CARGO_BIN_EXE_outpour"), "mesh", "many"])).code, Some(0));
    assert!(desk.files("alone/surface") == expected && desk.files("many/surface") == expected);
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn a_rank_that_dies_ends_the_job_and_leaves_a_cache_that_resumes() {
    let desk = Desk::with_scene(SHOT);
    let job = mpirun(&desk, 3, "--set frames=[1,100000] --set surface={}").stderr(Stdio::piped()).spawn().unwrap();
    let child_of = |parent: &str| {
        let children = std::fs::read_to_string(format!("/proc/{parent}/task/{parent}/children")).unwrap();
        children.split_whitespace().last().unwrap().to_owned()
    };
    for _ in (0..6000).take_while(|_| !desk.path("shot_cache/particles/0003.ply").exists()) {
        std::thread::sleep(Duration::from_millis(10));
    }
    let rank = child_of(&child_of(&job.id().to_string()));
    assert!(Command::new("sh").args(["-c", "kill -9 $0", &rank]).status().unwrap().success());
    // 124 would be the time limit.
    assert!(!matches!(job.wait_with_output().unwrap().status.code(), Some(0 | 124)));
    let last = Cache::open(desk.path("shot_cache")).unwrap().frames().pop().unwrap();
    let report = bake(&desk, 2, &format!("--resume --set surface={{}} --set frames=[1,{}]", last + 1));
    assert!(Cache::open(desk.path("shot_cache")).unwrap().surface_frames().into_iter().eq(1..=last + 1));
    assert!(report["resumed_from"].as_i64() >= Some(i64::from(last) - 1));
}

#[test]
#[ignore = "needs `tests/run soak`"]
fn soak_every_combination() {
    crate::combinations::each_bakes_or_is_refused(|desk, flags| Finished::of(&mut mpirun(desk, 2, flags)));
}

#[test]
#[ignore = "needs `tests/run mpi`"]
fn the_first_rank_makes_the_whitewater_that_the_command_would() {
    let desk = Desk::with_scene(SHOT);
    for more in ["", "--set surface={} --set whitewater.on_surface=true"] {
        bake(&desk, 2, &format!("-o ranks --overwrite --set whitewater.speed=0.5 --set frames=[1,6] {more}"));
        let points = || Cache::open(desk.path("ranks")).unwrap().whitewater(6).unwrap();
        let during = (points(), (!more.is_empty()).then(|| desk.files("ranks/surface")));
        desk.succeeds(&["whitewater", "ranks"]);
        assert!(during.0.len() > 100 && during == (points(), (!more.is_empty()).then(|| desk.files("ranks/surface"))));
    }
}
