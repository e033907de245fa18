//! Says what a cache is, and which scene it belongs to.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::difference::first_change;
use crate::scene::Scene;
use crate::simulation::Checksums;
use crate::{Error, Result};

const FORMAT: &str = "outpour cache";
const VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Manifest {
    format: String,
    version: u64,
    /// The version of the program that wrote it.
    outpour: String,
    pub fps: f64,
    pub frames: [i32; 2],
    /// As text, so that a later version fills in the defaults of its own new settings before it compares.
    scene: String,
    meshes: Checksums,
}

impl Manifest {
    pub fn new(scene: &Scene, meshes: Checksums) -> Self {
        Self {
            format: FORMAT.into(),
            version: VERSION,
            outpour: env!("CARGO_PKG_VERSION").into(),
            fps: scene.fps(),
            frames: [*scene.frames().start(), *scene.frames().end()],
            scene: scene.text(),
            meshes,
        }
    }

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| Error::in_file(path, format!("cannot read it: {error}")))?;
        let damaged = |error| Error::in_file(path, format!("is damaged ({error}); bake again with --overwrite"));
        let value: Value = serde_json::from_str(&crate::text::decode(&bytes)).map_err(damaged)?;
        if let Some(version) = value["version"].as_u64().filter(|&version| version > VERSION) {
            let text = format!("has cache version {version}, and this Outpour reads {VERSION}; update it");
            return Err(Error::in_file(path, text));
        }
        serde_json::from_value(value).map_err(damaged)
    }

    pub fn scene(&self) -> Result<Scene> {
        Scene::parse(&self.scene)
    }

    /// The same bake, with the settings that `other` has in one table.
    pub fn with_table_of(self, table: &str, other: &Scene) -> Result<Self> {
        let mut scene = self.scene()?;
        scene.set(&[(table, &as_toml(&other.values_at(self.frames[0])[table]))])?;
        Ok(Self { scene: scene.text(), ..self })
    }

    /// The first thing that keeps `new` from going on where this left off, at frame `baked`. The last frame may differ,
    /// and so may names, the paths of files, the surface, the whitewater, and the meshes and keys of later frames, and whatever
    /// has been switched off so far.
    pub fn difference(&self, new: &Self, baked: i32) -> Option<String> {
        let Ok((old_scene, new_scene)) = self.scene().and_then(|old| Ok((old, new.scene()?))) else {
            return Some("its scene has settings that this version does not read".into());
        };
        if baked > new.frames[1] && self.frames[0] == new.frames[0] {
            return Some(format!("it runs to frame {baked}, and the scene only to {}", new.frames[1]));
        }
        let at = |sums: &BTreeMap<i32, u32>, frame| sums.range(..=frame).next_back().map(|sum| *sum.1);
        let changed_mesh = |(object, old): (&String, &BTreeMap<i32, u32>)| {
            let new = new.meshes.get(object)?;
            let frames = old.keys().chain(new.keys());
            let frame = frames.filter(|&&frame| frame <= baked && at(old, frame) != at(new, frame)).min()?;
            Some(format!("the mesh of {object} has changed at frame {frame}"))
        };
        first_change(&old_scene, &new_scene, baked).or_else(|| self.meshes.iter().find_map(changed_mesh))
    }
}

fn as_toml(value: &Value) -> String {
    let Some(table) = value.as_object() else { return value.to_string() };
    format!(
        "{{ {} }}",
        Vec::from_iter(table.iter().map(|(key, inner)| format!("{key} = {}", as_toml(inner)))).join(", ")
    )
}
