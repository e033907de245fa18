//! Bad input gets exit status 2, and a message with the place and the cure.

use crate::support::*;

const GOOD: &str = "spacing = 0.1\nframes = [1, 3]\n[[fluid]]\nbox = { min = [0, 0, 0], max = [1, 1, 1] }\n";

#[test]
fn each_fault_in_a_scene_is_named_with_its_line() {
    let ball = "[[collider]]\nsphere = { center = [0, 0, 0], radius = 1 }\n";
    let cases: &[(&str, &[&str])] = &[
        ("velocty = [0, 0, 0]", &["shot.toml:5", "fluid.0.velocty", "did you mean `velocity`"]),
        ("velocity = [0, nan, 0]", &["shot.toml:5", "fluid.0.velocity", "nan"]),
        ("velocity = [0, 0]", &["shot.toml:5", "[x, y, z]"]),
        ("velocity = [0, 0, 0", &["shot.toml:5", "not valid TOML"]),
        ("scale = [1, 0, 1]", &["shot.toml:5", "zero"]),
        ("sphere = { center = [0, 0, 0], radius = 1 }", &["shot.toml:3", "exactly one shape"]),
        ("keys = []", &["shot.toml:5", "unknown key"]),
        ("[liquid]\nviscosity = -1", &["shot.toml:6", "liquid.viscosity", "-1"]),
        ("[liquid]\ndensity = inf", &["shot.toml:6", "liquid.density"]),
        ("[liquid]\ndensity = '1000'", &["shot.toml:6", "a number"]),
        ("[liquid]\npreset = 'tar'", &["shot.toml:6", "honey"]),
        ("[solver]\npressure = 'flip'", &["shot.toml:6", "dfsph"]),
        ("[solver]\nstepping = 'individual'", &["shot.toml:6", "solver.stepping", "wcsph"]),
        ("[solver]\npressure = 'wcsph'\nstepping = 'partitioned'", &["shot.toml:7", "has \"individual\""]),
        ("[solver]\nstep = 0.001", &["shot.toml:6", "\"fixed\""]),
        ("[solver]\nsound_speed = 50", &["shot.toml:6", "\"wcsph\""]),
        ("[solver]\nslow_steps = 1.5", &["shot.toml:6", "\"partitioned\""]),
        ("[surface]\nsmoothing = -1", &["shot.toml:6", "surface.smoothing", "from 0 to 5"]),
        ("[adaptivity]\nmass_ratio = 1.5", &["shot.toml:6", "2 and more"]),
        ("[adaptivity]\ndepth = 0.001", &["shot.toml:6", "too shallow", "or more"]),
        ("[adaptivity]\n[solver]\npressure = 'wcsph'", &["shot.toml:5", "adaptivity", "\"iisph\""]),
        ("[[detail]]\nsphere = { center = [0, 0, 0], radius = 1 }", &["shot.toml:5", "needs `adaptivity`"]),
        ("[domian]", &["did you mean `domain`"]),
        ("[domain]\nmin = [0, 0, 0]", &["shot.toml:5", "domain.max", "missing"]),
        ("[domain]\nmin = [0, 0, 0]\nmax = [1, -1, 1]", &["shot.toml:7", "y runs from 0 to -1"]),
        ("[domain]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\nopen = ['top']", &["shot.toml:8", "+z"]),
        ("[collider]\nmesh = 'a.obj'", &["shot.toml:5", "[[collider]]"]),
        (
            "[[collider]]\nname = 'ball'\nsphere = { center = [0, 0, 0], radius = -1 }",
            &["shot.toml:7", "ball", "radius"],
        ),
        ("[[collider]]\nmesh = 'absent.obj'", &["shot.toml:6", "absent.obj"]),
        ("[[collider]]\nmesh = 'cup.fbx'", &["shot.toml:6", "OBJ, STL or PLY"]),
        ("[[collider]]\nmesh = \"C:\\models\\cup.obj\"", &["shot.toml:6", "single quotes"]),
        ("[[inflow]]\ndisc = { center = [0, 0, 0], radius = 1 }", &["shot.toml:5", "velocity"]),
        (&format!("{ball}keys = [{{ translate = [0, 0, 1] }}]"), &["shot.toml:7", "frame number"]),
        (&format!("{ball}keys = [{{ frame = 1, hollow = true }}]"), &["shot.toml:7", "cannot be keyed"]),
        (&format!("{ball}keys = [{{ frame = 1, scale = 1 }}, {{ frame = 1, scale = 2 }}]"), &["second time"]),
        (&format!("{ball}keys = [{{ frame = 1 }}, {{ frame = 3, scale = -1 }}]"), &["through zero"]),
        (&format!("{ball}keys = [{{ frame = 1 }}, {{ frame = 2, translate = [1e8, 0, 0] }}]"), &["steps for frame 2"]),
    ];
    for (fault, words) in cases {
        let desk = Desk::with_scene(&format!("{GOOD}{fault}"));
        desk.refuses(&["check", "shot.toml"], words);
        desk.refuses(&["bake", "shot.toml"], words);
        assert!(!desk.path("shot_cache").exists());
    }
}

#[test]
fn faults_on_the_command_line_are_named() {
    let desk = Desk::with_scene(GOOD);
    let set = |change: &str, words: &[&str]| desk.refuses(&["bake", "shot.toml", "--set", change], words);
    set("spacing=nan", &["--set", "spacing"]);
    set("spacing", &["KEY=VALUE"]);
    set("solver.tolerence=1e-3", &["--set", "did you mean `tolerance`"]);
    set("fluid.3.velocity=[0,0,0]", &["fluid", "1 entries"]);
    set("spacing.x=1", &["no such key"]);
    set("frames=[5,1]", &["frames", "in order"]);
    set("version=2", &["update"]);
    set("fluid=[]", &["no liquid"]);
    desk.refuses(&["bake", "absent.toml"], &["absent.toml"]);
    desk.refuses(&["bake", "shot.toml", "--device", "cuda"], &["cuda", "NVIDIA driver"]);
    desk.refuses(&["bake", "shot.toml", "-o", "shot.toml/cache"], &["shot.toml/cache", "another folder"]);
    desk.refuses(&["preview", ".", "-o", "a.png"], &["not a cache"]);
}

#[test]
fn a_collider_may_not_move_while_time_stands_still() {
    let mover = "[[collider]]\nname = 'lid'\nsphere = { center = [0, 0, 0], radius = 1 }\nkeys = [{ frame = 1 }, { frame = 3, translate = [1, 0, 0] }]";
    Desk::with_scene(&format!("time_scale = 0\n{GOOD}{mover}"))
        .refuses(&["check", "shot.toml"], &["lid", "time_scale"]);
}

#[test]
fn a_scene_too_big_for_memory_is_refused_with_its_estimate() {
    let desk = Desk::with_scene(GOOD);
    desk.refuses(
        &["bake", "shot.toml", "--set", "spacing=1e-4"],
        &["1.00e12 particles", "TB of memory", "raise `spacing`"],
    );
    desk.write("cup.obj", crate::models::Model::cup(1.0, 1.0, 0.01).obj());
    let sources = [
        "fluid = [{ mesh = 'cup.obj' }]",
        "inflow = [{ mesh = 'cup.obj' }]",
        "inflow = [{ disc = { center = [0, 0, 0], radius = 50 }, velocity = [0, 0, 1] }]",
        "inflow = [{ disc = { center = [0, 0, 0], radius = 0.01 }, velocity = [0, 0, 1], litres_per_second = 1e3 }]",
    ];
    for source in sources {
        desk.write("big.toml", format!("spacing = 1e-4\n{source}"));
        desk.refuses(&["bake", "big.toml"], &["big.toml", "of memory"]);
    }
}

#[test]
fn a_scene_reads_the_same_however_it_was_saved() {
    let text = format!("# Café\n{GOOD}[[collider]]\nmesh = 'props\\Block.OBJ'\n").replace('\n', "\r\n");
    let desk = Desk::with_scene("");
    desk.write("props/Block.OBJ", crate::models::Model::cuboid([-1.0; 3], [2.0, 2.0, 0.5]).obj());
    let utf16 = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin = text.chars().map(|letter| letter as u8).collect();
    for bytes in [format!("\u{FEFF}{text}").into_bytes(), utf16, latin] {
        desk.write("SHOT.TOML", bytes);
        assert_eq!(desk.succeeds(&["check", "SHOT.TOML", "--json"]).json()["particles"], 500);
    }
}

#[test]
fn an_unknown_key_gets_a_suggestion_only_if_one_is_close() {
    let error = |key: &str| outpour::Scene::parse(&format!("spacing = 0.1\nliquid.{key} = 1")).unwrap_err().to_string();
    for (key, meant) in [("viscocity", "viscosity"), ("tension", "surface_tension"), ("Density", "density")] {
        assert!(error(key).contains(&format!("did you mean `{meant}`")), "{key}");
    }
    assert!(["speed", "colour", "pressure"].iter().all(|key| !error(key).contains("did you mean")));
}
