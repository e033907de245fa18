//! USD: a binary layer for each frame, and one in text that plays them as value clips, so that only one is loaded at a time.

use std::borrow::Cow;
use std::io::{self, Seek, Write};

use bytemuck::{Pod, cast_slice};

use super::points::{Attributes, COLOR, Points, extent, triples};
use super::usdc::{Kind, Layer, Spec, Type, Value};
use crate::SurfaceMesh;
use crate::channels::{LIQUID, stored_bits};
use crate::scene::frame_number;

/// Tells USD which attributes the clips have, so that it need not open them all.
pub const MANIFEST: &str = "liquid.manifest.usd";
const ROOT: &str = "Liquid";

/// A type as USD names it, and as it is stored.
type Stored = (&'static str, Type);

struct Attribute<'a> {
    name: String,
    stored: Stored,
    /// Whether it has to say that it has a value for each vertex.
    is_interpolated: bool,
    count: usize,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Attribute<'a> {
    fn of<T: Pod>(name: &str, stored: Stored, values: &'a [T]) -> Self {
        Self {
            name: name.into(),
            stored,
            is_interpolated: false,
            count: values.len(),
            bytes: cast_slice(values).into(),
        }
    }

    fn made<T: Pod>(name: &str, stored: Stored, values: &[T]) -> Self {
        Self { count: values.len(), bytes: cast_slice(values).to_vec().into(), ..Self::of::<T>(name, stored, &[]) }
    }

    fn interpolated<T: Pod>(name: &str, stored: Stored, values: &[T]) -> Self {
        Self { is_interpolated: true, ..Self::made(name, stored, values) }
    }
}

pub struct Prim<'a> {
    name: &'static str,
    kind: &'static str,
    attributes: Vec<Attribute<'a>>,
}

impl<'a> Prim<'a> {
    pub fn particles(points: &'a Points) -> Self {
        let ids = Vec::from_iter(points.ids.iter().map(|&id| i64::from(id)));
        let mut attributes = common(&points.positions, &points.velocities, points.largest_radius());
        attributes.push(Attribute::interpolated("widths", ("float[]", Type::Float), &points.widths()));
        attributes.push(Attribute::made("ids", ("int64[]", Type::Int64), &ids));
        attributes.extend([&points.own, &points.attributes].into_iter().flat_map(primvars));
        Self { name: "Particles", kind: "Points", attributes }
    }

    pub fn surface(mesh: &'a SurfaceMesh) -> Self {
        let mut attributes = common(&mesh.positions, &mesh.velocities, 0.0);
        attributes.push(Attribute::made("faceVertexCounts", ("int[]", Type::Int), &vec![3u32; mesh.triangles.len()]));
        attributes.push(Attribute::of("faceVertexIndices", ("int[]", Type::Int), mesh.triangles.as_flattened()));
        attributes.push(Attribute::interpolated("normals", ("normal3f[]", Type::Float3), &mesh.normals()));
        attributes.extend(primvars(&mesh.attributes));
        Self { name: "Surface", kind: "Mesh", attributes }
    }

    fn spec<W: Write + Seek>(&self, layer: &mut Layer<W>, frame: i32) -> io::Result<Spec> {
        let attribute =
            |name: &str, fields| Spec { kind: Kind::Attribute, name: name.into(), fields, children: Vec::new() };
        let mut children = Vec::new();
        for Attribute { name, stored, is_interpolated, count, bytes } in &self.attributes {
            let samples = layer.sample(frame.into(), stored.1, *count, bytes)?;
            let mut fields = vec![("typeName", layer.token(stored.0)), ("timeSamples", samples)];
            fields.extend(is_interpolated.then(|| ("interpolation", layer.token("vertex"))));
            children.push(attribute(name, fields));
        }
        if self.kind == "Mesh" {
            let fields =
                [("typeName", layer.token("token")), ("variability", Value::UNIFORM), ("default", layer.token("none"))];
            children.push(attribute("subdivisionScheme", fields.into()));
        }
        Ok(prim(layer, self.name, self.kind, children))
    }
}

fn prim<W: Write + Seek>(layer: &mut Layer<W>, name: &str, kind: &str, children: Vec<Spec>) -> Spec {
    let fields = vec![("specifier", Value::DEFINED), ("typeName", layer.token(kind))];
    Spec { kind: Kind::Prim, name: name.into(), fields, children }
}

fn common<'a>(positions: &'a [[f32; 3]], velocities: &'a [[f32; 3]], margin: f32) -> Vec<Attribute<'a>> {
    vec![
        Attribute::made("extent", ("float3[]", Type::Float3), &extent(positions, margin)),
        Attribute::of("points", ("point3f[]", Type::Float3), positions),
        Attribute::of("velocities", ("vector3f[]", Type::Float3), velocities),
    ]
}

fn primvars<'a>(attributes: &Attributes) -> impl Iterator<Item = Attribute<'a>> {
    let primvar = |(name, values): &(&str, Vec<f32>)| {
        let words = Vec::from_iter(values.iter().map(|&value| stored_bits(name, value)));
        let stored = if *name == LIQUID { ("int[]", Type::Int) } else { ("float[]", Type::Float) };
        Attribute::interpolated(&format!("primvars:{name}"), stored, &words)
    };
    let color = |colors: Vec<_>| Attribute::interpolated("primvars:displayColor", ("color3f[]", Type::Float3), &colors);
    attributes.iter().map(primvar).chain(triples(attributes, COLOR).map(color))
}

/// What all layers of an export have in common.
#[derive(Clone, Copy)]
pub struct Stage {
    pub fps: f64,
    /// `Y` or `Z`.
    pub up: char,
    pub metres_a_unit: f64,
}

impl Stage {
    fn numbers(&self, first: i32, last: i32) -> [(&'static str, f64); 5] {
        [
            ("metersPerUnit", self.metres_a_unit),
            ("timeCodesPerSecond", self.fps),
            ("framesPerSecond", self.fps),
            ("startTimeCode", first.into()),
            ("endTimeCode", last.into()),
        ]
    }

    /// The layer of one frame, which also opens by itself.
    pub fn frame(&self, frame: i32, prims: &[Prim], file: impl Write + Seek) -> io::Result<()> {
        let mut layer = Layer::new(file)?;
        let children = prims.iter().map(|prim| prim.spec(&mut layer, frame)).collect::<io::Result<_>>()?;
        let mut fields = vec![("defaultPrim", layer.token(ROOT)), ("upAxis", layer.token(&self.up.to_string()))];
        for (name, number) in self.numbers(frame, frame) {
            fields.push((name, layer.double(number)?));
        }
        let children = vec![prim(&mut layer, ROOT, "Xform", children)];
        layer.finish(&Spec { kind: Kind::Root, name: String::new(), fields, children })
    }

    /// The layer that plays all the `frames`: at least one, in order. Only the attributes' names count, of the `prims`.
    pub fn sequence(&self, frames: &[i32], prims: &[Prim], file: &mut impl Write) -> io::Result<()> {
        let list = |entry: &dyn Fn(usize, i32) -> String| {
            frames.iter().enumerate().map(|(clip, &frame)| entry(clip, frame)).collect::<Vec<_>>().join(", ")
        };
        let paths = list(&|_, frame| format!("@./{}.usd@", frame_number(frame, 4)));
        let (active, times) =
            (list(&|clip, frame| format!("({frame}, {clip})")), list(&|_, frame| format!("({frame}, {frame})")));
        let clips = format!(
            r#" (
    clips = {{
        dictionary default = {{
            asset[] assetPaths = [{paths}]
            asset manifestAssetPath = @./{MANIFEST}@
            double2[] active = [{active}]
            double2[] times = [{times}]
            string primPath = "/{ROOT}"
        }}
    }}
)"#
        );
        self.declarations(frames, prims, &clips, file)
    }

    /// A layer that declares the attributes and has no samples. With no `clips`, this is the manifest.
    pub fn declarations(&self, frames: &[i32], prims: &[Prim], clips: &str, file: &mut impl Write) -> io::Result<()> {
        writeln!(file, "#usda 1.0\n(\n    defaultPrim = \"{ROOT}\"\n    upAxis = \"{}\"", self.up)?;
        let numbers = self.numbers(frames[0], frames[frames.len() - 1]);
        numbers.into_iter().try_for_each(|(name, number)| writeln!(file, "    {name} = {number}"))?;
        writeln!(file, ")\n\ndef Xform \"{ROOT}\"{clips} {{")?;
        for Prim { name, kind, attributes } in prims {
            writeln!(file, "    def {kind} \"{name}\" {{")?;
            if *kind == "Mesh" {
                writeln!(file, "        uniform token subdivisionScheme = \"none\"")?;
            }
            for Attribute { name, stored, is_interpolated, .. } in attributes {
                let metadata = if *is_interpolated { " (interpolation = \"vertex\")" } else { "" };
                writeln!(file, "        {} {name}{metadata}", stored.0)?;
            }
            writeln!(file, "    }}")?;
        }
        writeln!(file, "}}")
    }
}
