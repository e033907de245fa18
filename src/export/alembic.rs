//! An Alembic archive of meshes and points that change in every frame. Only the offsets of samples wait in memory.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Seek, Write};

use bytemuck::{Pod, cast_slice};

use super::ogawa::{Child, Ogawa};
use super::points::{Attributes, COLOR, Points, extent, triples};
use crate::SurfaceMesh;
use crate::channels::{LIQUID, stored_bits};

/// That of the library whose files these follow: 1.8.8.
const LIBRARY_VERSION: i32 = 10808;
const MESH: &str = "AbcGeom_PolyMesh_v1";
const POINTS: &str = "AbcGeom_Points_v1";
/// In place of an index into the archive's table of metadata, this says that the text follows.
const OWN_METADATA: u8 = 0xff;

/// A type of number, by its code and its name.
#[derive(Clone, Copy)]
struct Number(u32, &'static str);

const INT: Number = Number(6, "int32_t");
const LONG: Number = Number(7, "uint64_t");
const FLOAT: Number = Number(10, "float32_t");
const DOUBLE: Number = Number(11, "float64_t");

/// What the header of a property says, but for its samples.
struct Declared {
    name: &'static str,
    number: Number,
    /// The numbers in a value.
    extent: u32,
    is_array: bool,
    metadata: String,
    /// Whether it is an attribute of ours, and no part of the schema.
    is_own: bool,
}

impl Declared {
    fn array(name: &'static str, number: Number, extent: u32, metadata: &str) -> Self {
        Self { name, number, extent, is_array: true, metadata: metadata.into(), is_own: false }
    }

    /// An array with a value for each point, which readers take as a parameter of the geometry.
    fn parameter(name: &'static str, number: Number, extent: u32, scope: &str) -> Self {
        let color = if extent == 3 { "interpretation=rgb;" } else { "" };
        let pod = format!("podExtent={extent};podName={}", number.1);
        Self::array(name, number, extent, &format!("arrayExtent=1;geoScope={scope};{color}isGeomParam=true;{pod}"))
    }
}

struct Property {
    declared: Declared,
    samples: Vec<Child>,
}

struct Object {
    name: String,
    schema: &'static str,
    properties: Vec<Property>,
    /// Of its samples, since some readers take objects with equal hashes for instances of each other.
    hasher: DefaultHasher,
}

/// Every object has to be given one sample for each frame, with the same attributes.
pub struct Archive<W> {
    file: Ogawa<W>,
    objects: Vec<Object>,
}

/// Adds one frame's samples to an object.
struct Sampler<'a, W> {
    file: &'a mut Ogawa<W>,
    object: &'a mut Object,
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

impl<W: Write + Seek> Sampler<'_, W> {
    fn add<T: Pod>(&mut self, declared: Declared, values: &[T]) -> io::Result<()> {
        // Readers cache samples by this key.
        let (bytes, mut hasher) = (cast_slice(values), DefaultHasher::new());
        hasher.write(bytes);
        let key = [hasher.finish(), u64::from(crc32fast::hash(bytes)) << 32 | u64::from(declared.number.0)];
        self.object.hasher.write(cast_slice(&key));
        let sample = self.file.data(&[cast_slice(&key), bytes])?;
        let properties = &mut self.object.properties;
        let place = properties.iter().position(|one| one.declared.name == declared.name).unwrap_or(properties.len());
        // An array of one dimension leaves its shape empty.
        let children = [sample].into_iter().chain(declared.is_array.then_some(Child::NO_DATA));
        if place == properties.len() {
            properties.push(Property { declared, samples: Vec::new() });
        }
        properties[place].samples.extend(children);
        Ok(())
    }

    fn add_points(&mut self, [positions, velocities]: [&[[f32; 3]]; 2], margin: f32, scope: &str) -> io::Result<()> {
        let bounds = Declared { is_array: false, ..Declared::array(".selfBnds", DOUBLE, 6, "interpretation=box") };
        self.add(bounds, &extent(positions, margin).map(|corner| corner.map(f64::from)))?;
        self.add(Declared::array("P", FLOAT, 3, &format!("geoScope={scope};interpretation=point")), positions)?;
        self.add(Declared::array(".velocities", FLOAT, 3, "interpretation=vector"), velocities)
    }

    fn add_attributes(&mut self, attributes: &Attributes, scope: &str) -> io::Result<()> {
        let own = |name, number, extent| Declared { is_own: true, ..Declared::parameter(name, number, extent, scope) };
        for &(name, ref values) in attributes {
            let words = Vec::from_iter(values.iter().map(|&value| stored_bits(name, value)));
            self.add(own(name, if name == LIQUID { INT } else { FLOAT }, 1), &words)?;
        }
        triples(attributes, COLOR).map_or(Ok(()), |colors| self.add(own("Cd", FLOAT, 3), &colors))
    }
}

impl<W: Write + Seek> Archive<W> {
    pub fn new(file: W) -> io::Result<Self> {
        Ogawa::new(file).map(|file| Self { file, objects: Vec::new() })
    }

    fn sampler(&mut self, name: &str, schema: &'static str) -> Sampler<'_, W> {
        let place = self.objects.iter().position(|object| object.name == name).unwrap_or(self.objects.len());
        if place == self.objects.len() {
            self.objects.push(Object {
                name: name.into(),
                schema,
                properties: Vec::new(),
                hasher: DefaultHasher::new(),
            });
        }
        Sampler { file: &mut self.file, object: &mut self.objects[place] }
    }

    pub fn add_mesh(&mut self, name: &str, mesh: &SurfaceMesh) -> io::Result<()> {
        let mut sampler = self.sampler(name, MESH);
        sampler.add_points([&mesh.positions, &mesh.velocities], 0.0, "vtx")?;
        // Alembic's faces are clockwise.
        let corners = Vec::from_iter(mesh.triangles.iter().map(|&[a, b, c]| [c, b, a]));
        sampler.add(Declared::array(".faceIndices", INT, 1, ""), &corners)?;
        sampler.add(Declared::array(".faceCounts", INT, 1, ""), &vec![3u32; corners.len()])?;
        sampler.add_attributes(&mesh.attributes, "vtx")
    }

    pub fn add_points(&mut self, name: &str, points: &Points) -> io::Result<()> {
        let mut sampler = self.sampler(name, POINTS);
        sampler.add_points([&points.positions, &points.velocities], points.largest_radius(), "var")?;
        let ids = Vec::from_iter(points.ids.iter().map(|&id| u64::from(id)));
        sampler.add(Declared::array(".pointIds", LONG, 1, "geoScope=var"), &ids)?;
        sampler.add(Declared::parameter(".widths", FLOAT, 1, "var"), &points.widths())?;
        [&points.own, &points.attributes]
            .into_iter()
            .try_for_each(|attributes| sampler.add_attributes(attributes, "var"))
    }

    /// The samples were of so many `frames` from `first` on.
    pub fn finish(self, first: i32, frames: u32, fps: f64) -> io::Result<()> {
        let Self { mut file, objects } = self;
        let (mut children, mut headers) = (vec![file.group(&[])?], Vec::new());
        for object in &objects {
            children.push(object.write(&mut file, frames)?);
            let metadata = format!("{};schemaObjTitle={}:.geom", object.schema_metadata(), object.schema);
            headers.extend([text(&object.name), vec![OWN_METADATA], text(&metadata)].concat());
        }
        children.push(file.data(&[&headers, &[0; 32]])?);
        let sampling = |count: u32, period: f64, start: f64| {
            [&count.to_le_bytes()[..], &period.to_le_bytes(), &1u32.to_le_bytes(), &start.to_le_bytes()].concat()
        };
        let about = format!("_ai_Application=Outpour {};_ai_DCC_FPS={fps}", env!("CARGO_PKG_VERSION"));
        let root = [
            file.data(&[&0i32.to_le_bytes()])?,
            file.data(&[&LIBRARY_VERSION.to_le_bytes()])?,
            file.group(&children)?,
            file.data(&[about.as_bytes()])?,
            // The first sampling is every archive's default, and properties name the second.
            file.data(&[&sampling(1, 1.0, 0.0), &sampling(frames, 1.0 / fps, f64::from(first) / fps)])?,
            Child::NO_DATA,
        ];
        file.group(&root).and_then(|root| file.finish(root))
    }
}

/// A property that is written, with its header.
type Written = (Child, Vec<u8>);

/// Flags that say that a header's numbers take four bytes, and that its metadata follows.
const PLAIN_HEADER: u32 = 2 << 2 | (OWN_METADATA as u32) << 20;

fn compound<W: Write + Seek>(
    file: &mut Ogawa<W>,
    name: &str,
    metadata: &str,
    parts: Vec<Written>,
) -> io::Result<Written> {
    let (mut children, headers): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    children.push(file.data(&[&headers.concat()])?);
    Ok((file.group(&children)?, [PLAIN_HEADER.to_le_bytes().into(), text(name), text(metadata)].concat()))
}

impl Property {
    fn write<W: Write + Seek>(&self, file: &mut Ogawa<W>, frames: u32) -> io::Result<Written> {
        const HAS_SAMPLING: u32 = 0x100;
        const IS_CONSTANT: u32 = 0x800;
        let Declared { name, number, extent, is_array, metadata, .. } = &self.declared;
        let kind = if *is_array { 2 } else { 1 } | if frames == 1 { IS_CONSTANT } else { 0 };
        let numbers = [PLAIN_HEADER | kind | number.0 << 4 | HAS_SAMPLING | extent << 12, frames, 1];
        Ok((file.group(&self.samples)?, [numbers.map(u32::to_le_bytes).concat(), text(name), text(metadata)].concat()))
    }
}

impl Object {
    fn schema_metadata(&self) -> String {
        format!("schema={};schemaBaseType=AbcGeom_GeomBase_v1", self.schema)
    }

    fn write<W: Write + Seek>(&self, file: &mut Ogawa<W>, frames: u32) -> io::Result<Child> {
        let (mut of_schema, mut own) = (Vec::new(), Vec::new());
        for property in &self.properties {
            if property.declared.is_own { &mut own } else { &mut of_schema }.push(property.write(file, frames)?);
        }
        if !own.is_empty() {
            of_schema.push(compound(file, ".arbGeomParams", "", own)?);
        }
        let geometry = compound(file, ".geom", &self.schema_metadata(), of_schema)?;
        let children =
            [compound(file, "", "", vec![geometry])?.0, file.data(&[cast_slice(&[self.hasher.finish(), 0, 0, 0])])?];
        file.group(&children)
    }
}
