//! Seeded random scenes, held to what is true of any scene: finite, contained, mass kept, and no energy from nowhere.
//! `tests/run soak` tries many more.

use std::fmt::Write;

use fastrand::Rng;
use glam::DVec3;
use outpour::{Particle, Scene};

use crate::models::Model;
use crate::support::*;

/// The tank's edge, in spacings.
const TANK: f64 = 14.0;

/// Lengths are drawn in spacings and speeds in those of a fall through the tank, so that every scale costs the same.
struct Draw {
    random: Rng,
    spacing: f64,
    corner: DVec3,
    fall: f64,
    text: String,
    /// Whether anything but gravity may give the liquid energy.
    is_driven: bool,
}

impl Draw {
    fn new(seed: u64) -> Self {
        let mut draw = Self {
            random: Rng::with_seed(seed),
            spacing: 0.0,
            corner: DVec3::ZERO,
            fall: 0.0,
            text: String::new(),
            is_driven: false,
        };
        draw.spacing = 10f64.powf(draw.between(-4.0, 1.0));
        draw.corner = draw.vector(1.0) * draw.spacing * 10f64.powf(draw.between(0.0, 5.0));
        draw.fall = (2.0 * 9.81 * TANK * draw.spacing).sqrt();
        draw
    }

    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.u32(..times) == 0
    }

    fn any<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn vector(&mut self, most: f64) -> DVec3 {
        DVec3::from([(); 3].map(|()| self.between(-most, most)))
    }

    fn position(&mut self, margin: f64) -> [f64; 3] {
        (self.corner + (self.vector(TANK / 2.0 - margin) + TANK / 2.0) * self.spacing).into()
    }

    fn velocity(&mut self, most: f64) -> [f64; 3] {
        (self.vector(most) * self.fall).into()
    }

    fn say(&mut self, line: String) {
        writeln!(self.text, "{line}").unwrap();
    }

    /// Opens a table with a shape about so many spacings in radius.
    fn object(&mut self, table: &str, shapes: &[&str], [least, most]: [f64; 2], margin: f64) {
        let shape = match self.any(shapes) {
            "box" => "box = { min = [-1, -1, -1], max = [1, 1, 1] }".into(),
            "sphere" => "sphere = { center = [0, 0, 0], radius = 1.2 }".into(),
            mesh => format!("mesh = '{mesh}'"),
        };
        let scale = [(); 3].map(|()| self.between(least, most) * self.spacing * self.any(&[1.0, 1.0, -1.0]));
        let (angles, position) = (self.vector(180.0).to_array(), self.position(margin));
        self.say(format!("[[{table}]]\n{shape}\nscale = {scale:?}\nrotate = {angles:?}\ntranslate = {position:?}"));
    }

    fn solver_and_material(&mut self) {
        let pressure = self.any(&["dfsph", "dfsph", "iisph", "pcisph", "wcsph"]);
        let stepping = self.any(&["auto", "global", if pressure == "wcsph" { "individual" } else { "partitioned" }]);
        self.say(format!("solver = {{ pressure = '{pressure}', stepping = '{stepping}' }}"));
        if matches!(pressure, "dfsph" | "iisph") && self.one_in(3) {
            let ratio = self.any(&[2, 8, 32]);
            self.say(format!("adaptivity.mass_ratio = {ratio}"));
        }
        if self.one_in(3) {
            let most = if pressure == "wcsph" { -1.0 } else { 1.5 };
            let viscosity = self.fall * self.spacing * 10f64.powf(self.between(-3.0, most));
            self.say(format!("liquid.viscosity = {}", viscosity.min(1000.0)));
        }
        if self.one_in(4) {
            let tension = 1000.0 * self.fall.powi(2) * self.spacing * 10f64.powf(self.between(-3.0, -1.0));
            let angle = self.between(0.0, 180.0);
            self.say(format!("liquid.surface_tension = {}\nliquid.contact_angle = {angle}", tension.min(1000.0)));
            self.is_driven = true;
        }
    }

    /// Gives the sources after the first a liquid of their own.
    fn another_liquid(&mut self) {
        let (density, solvent) = (1000.0 * 10f64.powf(self.between(-1.0, 1.0)), self.any(&["water", "none"]));
        let viscosity = (self.fall * self.spacing * 10f64.powf(self.between(-3.0, -1.0))).min(1000.0);
        let yield_stress = (density * self.fall.powi(2) * self.any(&[0.0, 0.0, 0.003, 0.1])).min(1e6);
        let (index, diffusion) = (self.any(&[1.0, 1.0, 0.4]), self.any(&[0.0, 0.1]) * self.fall * self.spacing);
        for table in ["[[fluid]]\n", "[[inflow]]\n"] {
            let start = self.text.find("[[fluid]]").unwrap() + 1;
            let rest = self.text.split_off(start).replace(table, &format!("{table}liquid = 'other'\n"));
            self.text += &rest;
        }
        self.say(format!(
            "[liquids.other]\ndensity = {density}\nsolvent = '{solvent}'\nviscosity = {viscosity}
             yield_stress = {yield_stress}\nflow_index = {index}\ncolor_diffusion = {diffusion}"
        ));
    }

    fn objects(&mut self) {
        let (low, high) = (self.corner, self.corner + DVec3::new(TANK, TANK, 0.45 * TANK) * self.spacing);
        self.say(format!("[[fluid]]\nbox = {{ min = {:?}, max = {:?} }}", low.to_array(), high.to_array()));
        for _ in 0..self.random.u32(1..3) {
            self.object("fluid", &["box", "sphere", "rod"], [1.5, 3.5], 3.0);
            let velocity = self.velocity(1.0);
            self.say(format!("velocity = {velocity:?}"));
        }
        for _ in 0..self.random.u32(0..4) {
            self.object("collider", &["box", "sphere", "rod", "cup", "rag"], [0.3, 4.0], 0.0);
            let friction = self.any(&[0.0, 0.3, 1.0]);
            self.say(format!("friction = {friction}"));
            if self.one_in(3) {
                let [from, to, angles] = [self.position(0.0), self.position(0.0), self.vector(200.0).into()];
                let last = self.random.u32(2..7);
                self.say(format!(
                    "keys = [{{ frame = 1, translate = {from:?}, rotate = [0, 0, 0] }},
                             {{ frame = {last}, translate = {to:?}, rotate = {angles:?} }}]"
                ));
                self.is_driven = true;
            }
        }
        if self.one_in(4) {
            self.object("inflow", &["box", "sphere"], [0.8, 2.0], 3.0);
            let velocity = self.velocity(1.0);
            self.say(format!("velocity = {velocity:?}"));
            self.is_driven = true;
        }
        if self.one_in(5) {
            self.object("outflow", &["box", "sphere"], [1.0, 2.0], 0.0);
        }
        if self.one_in(5) {
            let (kind, position) = (self.any(&["wind", "drag", "point", "vortex", "turbulence"]), self.position(0.0));
            let size = 5.0 * self.spacing;
            self.say(format!("[[force]]\nkind = '{kind}'\ntranslate = {position:?}\nsize = {size}\nradius = {size}"));
            self.is_driven = true;
        }
        if !self.text.contains("individual") && self.one_in(4) {
            self.object("body", &["box", "sphere", "rod"], [1.2, 2.2], 4.5);
            let (kind, density) = (self.any(&["rigid", "soft", "melting"]), 10f64.powf(self.between(2.0, 3.7)));
            let density = if kind == "melting" { density.min(2000.0) } else { density };
            let (stiffness, melting) = ((density * self.fall.powi(2)).clamp(1.0, 1e7), 0.1 * self.fall);
            self.say(format!("kind = '{kind}'\ndensity = {density}\nstiffness = {stiffness}\nmelt_speed = {melting}"));
            self.is_driven = true;
        }
    }

    fn scene(&mut self, has_two_liquids: bool) -> Scene {
        let (spacing, fps) = (self.spacing, self.fall / (self.between(2.0, 5.0) * self.spacing));
        let [low, high] = [self.corner, self.corner + TANK * spacing].map(|corner| corner.to_array());
        self.say(format!(
            "spacing = {spacing}\nfps = {fps}\nframes = [1, 7]\ndomain = {{ min = {low:?}, max = {high:?} }}"
        ));
        self.solver_and_material();
        self.objects();
        if has_two_liquids {
            self.another_liquid();
        }
        let mut scene = scene(&self.text);
        let (waves, flipped) = (self.vector(9.0), self.between(0.0, 1.0));
        let rag =
            |u: f64, v: f64| DVec3::new(2.0 * u - 1.0, 2.0 * v - 1.0, (waves.x * u + waves.y * v * v).sin() / 2.0);
        scene.set_mesh("rag", Model::sheet(6, 6, rag).flipped(flipped).mesh());
        scene.set_mesh("cup", Model::cup(1.0, 1.5, 0.02).flipped(flipped).mesh());
        scene.set_mesh("rod", Model::cylinder(1.0, -1.0, 1.0).mesh());
        scene
    }
}

fn holds(seed: u64, has_two_liquids: bool) {
    let mut draw = Draw::new(seed);
    let scene = draw.scene(has_two_liquids);
    let _clue = Clue::new(format!("seed {seed}:\n{}", draw.text));
    let run = run(&scene);
    let (totals, first) = (run.totals(), &run.frames[0]);
    let is_in_tank =
        |one: &Particle| ((at(one) - draw.corner) / draw.spacing - TANK / 2.0).abs().max_element() <= TANK / 2.0;
    assert!(run.frames.iter().flatten().all(is_in_tank), "seed {seed} leaks");

    crate::surface::surface(&run.simulation, &scene);

    let volume =
        |all: &[Particle]| all.iter().map(|one| (2.0 * f64::from(one.radius) / draw.spacing).powi(3)).sum::<f64>();
    let missing = volume(first) - volume(run.last()) + totals.emitted as f64;
    let (removed, largest) =
        ((totals.drained + totals.crushed) as f64, if draw.text.contains("adaptivity") { 48.0 } else { 1.0 });
    assert!((removed / largest - 0.05..removed * largest + 0.05).contains(&missing), "seed {seed} lacks {missing}");

    let energy = |particles: &[Particle]| -> f64 {
        let own = |one: &Particle| f64::from(one.mass) * (speed(one).powi(2) / 2.0 + 9.81 * (at(one) - draw.corner).z);
        particles.iter().map(own).sum()
    };
    let most = run.frames.iter().map(|frame| energy(frame)).fold(0.0, f64::max) / energy(first);
    let fastest = run.frames.iter().map(|frame| highest(frame, speed)).fold(0.0, f64::max) / draw.fall;
    if draw.is_driven {
        // Colliders reach some ten times the speed of a fall, and squirt what they trap.
        assert!(fastest < if draw.text.contains("keys") { 100.0 } else { 8.0 }, "seed {seed} reaches {fastest} falls");
    } else {
        assert!(most < 1.02 && totals.crushed == 0, "seed {seed} has {most} of its energy; {totals:?}");
    }
}

#[test]
fn random_scenes_keep_their_liquid_and_make_no_energy() {
    for_each_seed(12, |seed| holds(seed, false));
    // In these, a collider presses a melting body into the tank's side.
    [100_423, 100_494].into_iter().for_each(|seed| holds(seed, false));
}

#[test]
fn random_scenes_of_two_liquids_do_too() {
    for_each_seed(10, |seed| holds(seed, true));
}

#[test]
fn random_seas_keep_their_level_and_stay_calm_enough() {
    for_each_seed(6, |seed| {
        let mut draw = Draw::new(seed);
        let (spacing, corner, depth) = (draw.spacing, draw.corner, draw.between(4.0, 9.0));
        let (size, fps) =
            (DVec3::new(draw.between(30.0, 40.0), draw.any(&[5.0, 30.0]), 2.0 * TANK), draw.fall / (4.0 * spacing));
        let [low, high] = [corner, corner + size * spacing].map(|corner| corner.to_array());
        draw.say(format!(
            "spacing = {spacing}\nfps = {fps}\nframes = [1, 12]\ndomain = {{ min = {low:?}, max = {high:?} }}"
        ));
        draw.solver_and_material();
        let (heading, kind) =
            (if size.y > 5.0 { draw.between(0.0, 360.0) } else { 180.0 }, draw.any(&["regular", "wind"]));
        let (period, height) = ((spacing / 9.81).sqrt() * draw.between(10.0, 13.0), draw.between(0.0, 1.0) * spacing);
        let (level, current) = (corner.z + depth * spacing, draw.any(&[0.0, 0.1, -0.4]) * draw.fall);
        draw.say(format!(
            "[sea]\nlevel = {level}\ncurrent = [{current}, 0, 0]\nwave_kind = '{kind}'\nwave_seed = {seed}
             wave_height = {height}\nwave_period = {period}\nwave_direction = {heading}"
        ));
        // These are near a corner, and so often in the band.
        for table in ["collider", "body", "fluid"] {
            if draw.one_in(2) {
                draw.object(table, &["box", "sphere"], [1.2, 2.2], 3.0);
            }
        }
        let text = draw.text.replace("individual", "global").replace("mass_ratio = 32", "mass_ratio = 8");
        let _clue = Clue::new(format!("seed {seed}:\n{text}"));
        let mut scene = scene(&text);
        scene.set(&[("surface.horizon", &(100.0 * spacing).to_string())]).unwrap();
        // Friction rightly backs a current up in a narrow canal, which would then not keep its level.
        if size.y == 5.0 && current != 0.0 {
            scene.set(&[("domain.slippery", "true")]).unwrap();
        }
        let run = run(&scene);
        let fastest = run.frames.iter().map(|frame| highest(frame, speed)).fold(0.0, f64::max) / draw.fall;
        assert!(fastest < 3.0, "seed {seed} reaches {fastest} falls");
        assert_near(litres(run.last()) / litres(&run.frames[0]), 1.0, 0.15);
        let mesh = run.simulation.surface(&scene, || std::ops::ControlFlow::Continue(())).unwrap();
        assert!(mesh.positions.as_flattened().iter().all(|part| part.is_finite()) && !mesh.triangles.is_empty());
    });
}
