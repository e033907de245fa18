//! Scenes: what to simulate, as checked settings and the meshes that they name.

mod animation;
mod conflicts;
mod description;
mod document;
mod liquids;
mod materials;
mod paint;
mod problem;
#[cfg(test)]
mod reference;
mod schema;
mod sea;
mod settings;
mod stage;
mod validate;

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use serde_json::Value;

pub use self::description::schema;
use self::document::Document;
pub use self::liquids::{Liquid, MOST_DIFFUSION};
pub use self::sea::Followed;
pub use self::settings::{
    ForceKind, JointKind, Meshing, Pressure, Settings, Solver, Stepping, Substance, WhitewaterSettings,
};
pub use self::stage::{Actor, Stage};
use crate::geometry::{Mesh, Points};
use crate::{Error, Result, text};

/// A shot: liquid, inflows, outflows and colliders, with their animation. Its settings are always valid.
///
/// The keys are those of the scene file. Meshes are read when they are first needed.
#[derive(Debug)]
pub struct Scene {
    document: Document,
    /// Every setting, with defaults and keyframes.
    values: Value,
    first: Settings,
    meshes: HashMap<String, Arc<Mesh>>,
    /// Each has an empty mesh of the same name.
    points: HashMap<String, Arc<Points>>,
    paints: HashMap<String, Arc<paint::Paint>>,
    loaded: Mutex<stage::Loaded>,
}

impl Scene {
    /// Reads a scene file, and then applies `changes` as [`Scene::set`] does.
    pub fn load(path: impl AsRef<Path>, changes: &[(&str, &str)]) -> Result<Self> {
        let path = path.as_ref();
        let bytes =
            std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot read the scene: {error}")))?;
        Self::new(Document::parse(&text::decode(&bytes), path)?, changes)
    }

    /// Reads a scene from TOML text. Mesh files are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Self::new(Document::parse(&text::decode(text.as_bytes()), Path::new("scene"))?, &[])
    }

    fn new(mut document: Document, changes: &[(&str, &str)]) -> Result<Self> {
        changes.iter().try_for_each(|(key, value)| document.set(key, value))?;
        let mut values = validate::scene(document.current.as_table()).map_err(|problem| document.error(problem))?;
        settings::drop_zero_velocities(&mut values);
        materials::apply_preset(&mut values["liquid"], document.current.get("liquid"));
        for (name, liquid) in values["liquids"].as_object_mut().into_iter().flatten() {
            materials::apply_preset(liquid, document.current["liquids"].get(name));
        }
        let first = typed(&values, values["frames"][0].as_i64().unwrap_or_default() as i32);
        conflicts::check(&first, &values).map_err(|problem| document.error(problem))?;
        let (meshes, points, paints, loaded) = Default::default();
        Ok(Self { document, values, first, meshes, points, paints, loaded })
    }

    /// Changes settings, all or none. Each change is a dotted key and a TOML value or bare word, such as
    /// `("solver.tolerance", "5e-4")` or `("collider.paddle.translate", "[0, 0, 1]")`.
    pub fn set(&mut self, changes: &[(&str, &str)]) -> Result<()> {
        let changed = Self::new(self.document.clone(), changes)?;
        (self.document, self.values, self.first) = (changed.document, changed.values, changed.first);
        Ok(())
    }

    /// Makes `mesh = "name"` mean this mesh instead of a file. Give another before each frame to deform it.
    pub fn set_mesh(&mut self, name: &str, mesh: Mesh) {
        self.meshes.insert(name.into(), Arc::new(mesh));
        self.points.remove(name);
        self.paints.remove(name);
    }

    /// Makes `mesh = "name"` mean these points, for a fluid or an inflow. The object's `velocity` is added to theirs.
    ///
    /// A fluid starts with a particle at each point that has room for one, after thinning them if they are too dense.
    /// Each point of an inflow sends out particles one spacing apart, and is refilled as soon as the last has left it.
    pub fn set_points(&mut self, name: &str, positions: &[[f64; 3]], velocities: &[[f64; 3]]) -> Result<()> {
        let points = Points::new(positions, velocities)?;
        self.set_mesh(name, Mesh::default());
        self.points.insert(name.into(), Arc::new(points));
        Ok(())
    }

    /// The frames to bake. The first is the initial state.
    pub fn frames(&self) -> RangeInclusive<i32> {
        self.first.frames[0]..=self.first.frames[1]
    }

    /// Frames a second.
    pub fn fps(&self) -> f64 {
        self.first.fps
    }

    /// The direction and strength of gravity at the first frame, in m/s².
    pub fn gravity(&self) -> [f64; 3] {
        self.first.gravity.into()
    }

    /// The lowest and the highest corner of the domain, if there is one.
    pub fn domain(&self) -> Option<[[f64; 3]; 2]> {
        self.first.domain.as_ref().map(|domain| [domain.bounds.min.into(), domain.bounds.max.into()])
    }

    /// The colliders as they stand at `frame`, in world space.
    pub fn colliders(&self, frame: i32) -> Result<Vec<Mesh>> {
        let placed = |actor: &Actor| actor.surface.mesh.transformed(&actor.object.pose.matrix());
        Ok(self.walls(frame)?.colliders.iter().filter(|actor| actor.object.is_active(frame)).map(placed).collect())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.document.path
    }

    /// The simulated seconds from the first frame to this one.
    fn seconds_until(&self, frame: i32) -> f64 {
        let frames = self.first.frames[0]..frame;
        let Some(track) = self.values["keys"]["time_scale"].as_array() else {
            return frames.len() as f64 * self.first.time_scale / self.first.fps;
        };
        let scale = |frame: i32| animation::sample(track, frame.into()).as_f64().unwrap_or_default();
        frames.map(|frame| (scale(frame) + scale(frame + 1)) / 2.0 / self.first.fps).sum()
    }

    /// Every setting at one frame.
    pub(crate) fn values_at(&self, frame: i32) -> Value {
        animation::evaluate(&self.values, frame)
    }

    pub(crate) fn attributes(&self) -> Vec<&'static str> {
        self.first.properties().collect()
    }

    pub(crate) fn body_names(&self) -> Vec<String> {
        self.first.body_names().collect()
    }

    pub(crate) fn has_surface(&self) -> bool {
        self.first.surface.is_some()
    }

    pub(crate) fn has_whitewater(&self) -> bool {
        self.first.whitewater.is_some()
    }

    pub(crate) fn settings_at(&self, frame: i32) -> Settings {
        typed(&self.values, frame)
    }

    /// An error about the setting at a dotted key, with its place in the file.
    pub(crate) fn error(&self, path: &str, text: String) -> Error {
        self.document.error(problem::Problem { path: path.into(), text })
    }

    /// The scene's text with its changes.
    pub(crate) fn text(&self) -> String {
        self.document.current.to_string()
    }

    /// The same, for a file in `folder`: the paths of meshes lead there from it.
    pub(crate) fn text_for(&self, folder: &Path) -> String {
        let mut document = self.document.current.clone();
        let from_folder = |name: &str| {
            let path = std::path::absolute(self.mesh_pattern(name)).ok()?;
            let (path, folder) = match [path.parent()?, folder].map(Path::canonicalize) {
                [Ok(parent), Ok(folder)] => (parent.join(path.file_name()?), folder),
                // On Windows, some drives and some long paths cannot have their links resolved.
                _ => (path, std::path::absolute(folder).ok()?),
            };
            Some(pathdiff::diff_paths(&path, folder).unwrap_or(path).to_str()?.to_owned())
        };
        for (role, objects) in settings::ROLES.into_iter().zip(self.first.objects()) {
            for (number, object) in objects.iter().enumerate() {
                let file = object.mesh.as_deref().filter(|name| !self.meshes.contains_key(*name));
                if let Some(path) = file.and_then(from_folder) {
                    document[role][number]["mesh"] = toml_edit::value(path);
                }
            }
        }
        document.to_string()
    }
}

fn typed(values: &Value, frame: i32) -> Settings {
    let mut settings =
        Settings::deserialize(animation::evaluate(values, frame)).expect("the schema and `Settings` agree");
    settings.attributes.extend(settings.implied_attributes().map(String::from));
    settings
}

/// A frame number padded with zeros, as `printf("%04d")` does: the sign is one of the `width` places.
pub fn frame_number(frame: i32, width: usize) -> String {
    format!("{frame:0width$}")
}
