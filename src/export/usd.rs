//! USD, as text: a layer for each frame, and one that plays them as value clips, so that only one is loaded at a time.

use std::fmt::Display;
use std::io::{self, Write};

use glam::Vec3;

use super::points::Points;
use crate::SurfaceMesh;
use crate::channels::stored_type;
use crate::scene::frame_number;

/// Tells USD which attributes the clips have, so that it need not open them all.
pub const MANIFEST: &str = "liquid.manifest.usd";
const PARTICLES: &str = r#"def Points "Particles" {"#;
const SURFACE: &str = r#"def Mesh "Surface" {
        uniform token subdivisionScheme = "none""#;
/// The type and name of each attribute, and what follows them where it is declared.
const OF_BOTH: [(&str, &str); 3] = [("float3[] extent", ""), ("point3f[] points", ""), ("vector3f[] velocities", "")];
const OF_PARTICLES: [(&str, &str); 2] = [("float[] widths", VERTEX), ("int64[] ids", "")];
const OF_SURFACE: [(&str, &str); 3] =
    [("int[] faceVertexCounts", ""), ("int[] faceVertexIndices", ""), ("normal3f[] normals", VERTEX)];
const VERTEX: &str = r#" (interpolation = "vertex")"#;

pub struct Stage<'a> {
    /// The frame numbers: at least one, in order.
    pub frames: &'a [i32],
    pub fps: f64,
    /// The up axis, `Y` or `Z`.
    pub up: char,
    /// The primvars of the points, and of the surface.
    pub of_points: &'a [&'a str],
    pub of_surface: &'a [&'a str],
    pub has_surface: bool,
}

impl Stage<'_> {
    /// The layer of one frame, which also opens by itself.
    pub fn frame(&self, points: &Points, mesh: Option<&SurfaceMesh>, file: &mut impl Write) -> io::Result<()> {
        self.header("", file)?;
        let mut samples = Samples { frame: self.frames[0], file };
        let [widths, ids] = OF_PARTICLES.map(|(name, _)| name);
        self.declare_particles(samples.file)?;
        samples.points(&points.positions, &points.velocities, points.radii.iter().copied().fold(0.0, f32::max))?;
        samples.array(widths, points.radii.iter().map(|radius| 2.0 * radius))?;
        samples.array(ids, points.ids.iter())?;
        for (name, values) in points.own.iter().chain(&points.attributes) {
            samples.array(&primvar(name), values.iter())?;
        }
        if let Some(mesh) = mesh {
            let [counts, indices, normals] = OF_SURFACE.map(|(name, _)| name);
            self.declare_surface(samples.file)?;
            samples.points(&mesh.positions, &mesh.velocities, 0.0)?;
            samples.array(counts, mesh.triangles.iter().map(|_| 3))?;
            samples.array(indices, mesh.triangles.as_flattened().iter())?;
            samples.array(normals, mesh.normals().into_iter().map(Tuple))?;
            mesh.attributes.iter().try_for_each(|(name, values)| samples.array(&primvar(name), values.iter()))?;
        }
        writeln!(file, "    }}\n}}")
    }

    /// The layer that plays all the frames.
    pub fn sequence(&self, file: &mut impl Write) -> io::Result<()> {
        let list = |entry: &dyn Fn(usize, i32) -> String| {
            self.frames.iter().enumerate().map(|(clip, &frame)| entry(clip, frame)).collect::<Vec<_>>().join(", ")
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
            string primPath = "/Liquid"
        }}
    }}
)"#
        );
        self.declarations(&clips, file)
    }

    /// A layer that declares the attributes and has no samples. With no `clips`, this is the manifest.
    pub fn declarations(&self, clips: &str, file: &mut impl Write) -> io::Result<()> {
        self.header(clips, file)?;
        self.declare_particles(file)?;
        if self.has_surface {
            self.declare_surface(file)?;
        }
        writeln!(file, "    }}\n}}")
    }

    fn declare_particles(&self, file: &mut impl Write) -> io::Result<()> {
        declare(PARTICLES, &OF_PARTICLES, file)?;
        self.of_points.iter().try_for_each(|name| writeln!(file, "        {}{VERTEX}", primvar(name)))
    }

    fn declare_surface(&self, file: &mut impl Write) -> io::Result<()> {
        declare(&format!("}}\n    {SURFACE}"), &OF_SURFACE, file)?;
        self.of_surface.iter().try_for_each(|name| writeln!(file, "        {}{VERTEX}", primvar(name)))
    }

    fn header(&self, metadata: &str, file: &mut impl Write) -> io::Result<()> {
        let (Self { fps, up, .. }, first, last) = (self, self.frames[0], self.frames[self.frames.len() - 1]);
        writeln!(
            file,
            r#"#usda 1.0
(
    defaultPrim = "Liquid"
    metersPerUnit = 1
    upAxis = "{up}"
    timeCodesPerSecond = {fps}
    framesPerSecond = {fps}
    startTimeCode = {first}
    endTimeCode = {last}
)

def Xform "Liquid"{metadata} {{"#
        )
    }
}

fn primvar(name: &str) -> String {
    format!("{}[] primvars:{name}", stored_type(name))
}

fn declare(opening: &str, own: &[(&str, &str)], file: &mut impl Write) -> io::Result<()> {
    writeln!(file, "    {opening}")?;
    OF_BOTH.iter().chain(own).try_for_each(|(name, metadata)| writeln!(file, "        {name}{metadata}"))
}

struct Samples<'a, W> {
    frame: i32,
    file: &'a mut W,
}

impl<W: Write> Samples<'_, W> {
    fn array(&mut self, name: &str, values: impl Iterator<Item = impl Display>) -> io::Result<()> {
        write!(self.file, "        {name}.timeSamples = {{ {}: [", self.frame)?;
        for (number, value) in values.enumerate() {
            write!(self.file, "{}{value}", if number == 0 { "" } else { "," })?;
        }
        writeln!(self.file, "] }}")
    }

    fn points(&mut self, positions: &[[f32; 3]], velocities: &[[f32; 3]], margin: f32) -> io::Result<()> {
        let corner = |pick: fn(Vec3, Vec3) -> Vec3| positions.iter().copied().map(Vec3::from).reduce(pick);
        let extent = [corner(Vec3::min).unwrap_or_default() - margin, corner(Vec3::max).unwrap_or_default() + margin];
        let extent = extent.map(Into::into);
        let mut arrays = OF_BOTH.iter().zip([&extent, positions, velocities]);
        arrays.try_for_each(|((name, _), vectors)| self.array(name, vectors.iter().copied().map(Tuple)))
    }
}

struct Tuple([f32; 3]);

impl Display for Tuple {
    fn fmt(&self, text: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [x, y, z] = self.0;
        write!(text, "({x},{y},{z})")
    }
}
