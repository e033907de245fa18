//! OBJ, STL and PLY in the forms that tools write, and cut short.

use glam::DVec3;
use outpour::Mesh;

use crate::models::Model;
use crate::support::*;

const QUADS: [[usize; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn block() -> Model {
    Model::cuboid([-1.0, 0.5, 2.0], [1.0, 2.0, 6.0])
}

fn obj(corner: impl Fn(usize) -> String) -> String {
    let vertices = block().vertices.into_iter().map(|v| format!("v {} {}\t{:e} 1.0 # with w\n", v.x, v.y, v.z));
    let faces = QUADS
        .iter()
        .map(|quad| format!("usemtl\nf {} \\\n {}\n", corner(quad[0]), [1, 2, 3].map(|i| corner(quad[i])).join(" ")));
    format!(
        "mtllib C:\\maps\\\no block\n{}vt 0 0\nvn 0 0 1\nl 1 2\n{}",
        vertices.collect::<String>(),
        faces.collect::<String>().trim_end()
    )
}

fn text_stl() -> String {
    let Model { vertices, faces } = block();
    let corner =
        |i: u32| format!("vertex {:E} {} {}\n", vertices[i as usize].x, vertices[i as usize].y, vertices[i as usize].z);
    let solid = |faces: &[[u32; 3]]| {
        let facets = faces
            .iter()
            .map(|face| format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n", face.map(corner).concat()));
        format!("solid\tvertex block\n{}endsolid\n", facets.collect::<String>())
    };
    solid(&faces[..5]) + &solid(&faces[5..])
}

fn binary_stl() -> Vec<u8> {
    let Model { vertices, faces } = block();
    let mut bytes = [format!("{:80}", "solid, though binary").as_bytes(), &12u32.to_le_bytes()].concat();
    for face in faces {
        let corners = face.map(|i| vertices[i as usize].as_vec3().to_array());
        bytes.extend(
            [0.0; 3].iter().chain(corners.as_flattened()).flat_map(|number| number.to_le_bytes()).chain([0, 0]),
        );
    }
    bytes
}

/// Faces come first, with a colour after each list, and vertices have their properties out of order.
fn ply(format: &str) -> Vec<u8> {
    let mut bytes = format!(
        "ply\r\nformat {format} 1.0\r\ncomment made by a test\r\nelement face 6\r\nproperty list uchar uint vertex_index\r\n\
         property short shade\r\nelement vertex 8\r\nproperty double z\r\nproperty float x\r\nproperty float y\r\nend_header\r\n"
    )
    .into_bytes();
    let mut put = |text: String, little_endian: &[u8]| match format {
        "ascii" => bytes.extend(format!("{text} ").bytes()),
        "binary_little_endian" => bytes.extend(little_endian),
        _ => bytes.extend(little_endian.iter().rev()),
    };
    for quad in QUADS {
        put("4".into(), &[4]);
        quad.iter().for_each(|&i| put(i.to_string(), &(i as u32).to_le_bytes()));
        put("-7".into(), &(-7i16).to_le_bytes());
    }
    for vertex in block().vertices {
        put(vertex.z.to_string(), &vertex.z.to_le_bytes());
        [vertex.x, vertex.y].iter().for_each(|&x| put(x.to_string(), &(x as f32).to_le_bytes()));
    }
    bytes
}

fn files() -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    vec![
        ("plain.obj", obj(|i| format!("{}", i + 1)).into_bytes()),
        ("slashes.OBJ", obj(|i| format!("{}/1/1", i + 1)).replace('\n', "\r\n").into_bytes()),
        ("negative.obj", obj(|i| format!("{}//-1", i as i32 - 8)).replace('.', ",").into_bytes()),
        ("wide.obj", utf16(&obj(|i| format!("{}", i + 1)))),
        ("text.stl", text_stl().into_bytes()),
        ("wide.STL", utf16(&text_stl().to_uppercase())),
        ("binary.stl", binary_stl()),
        ("text.ply", ply("ascii")),
        ("wide.ply", utf16(str::from_utf8(&ply("ascii")).unwrap())),
        ("little.ply", ply("binary_little_endian")),
        ("big.PLY", ply("binary_big_endian")),
    ]
}

#[test]
fn every_form_gives_the_same_block() {
    let desk = Desk::with_scene("");
    for (name, bytes) in files() {
        let mesh = Mesh::read(desk.write(name, bytes)).unwrap_or_else(|error| panic!("{error}"));
        let corners = || mesh.triangles().map(|triangle| triangle.map(DVec3::from));
        assert_eq!(corners().len(), 12, "{name}");
        assert_eq!(corners().map(|[a, b, c]| a.dot(b.cross(c))).sum::<f64>(), 6.0 * 12.0, "{name}");
        assert_eq!(corners().flatten().reduce(DVec3::min), Some(DVec3::new(-1.0, 0.5, 2.0)), "{name}");
    }
}

#[test]
fn a_file_cut_short_is_refused_wherever_its_format_can_tell() {
    let desk = Desk::with_scene("");
    for (name, bytes) in files() {
        for length in 0..bytes.len() - 8 {
            match Mesh::read(desk.write(name, &bytes[..length])) {
                Err(error) => assert!(matches!(&error, outpour::Error::Input(text) if text.contains(name)), "{error}"),
                // OBJ has no counts and no end mark, and a text STL may end after any of its solids.
                Ok(mesh) => {
                    assert!(name.to_lowercase().ends_with(".obj") || mesh.triangles().len() == 5, "{name} at {length}")
                }
            }
        }
    }
}

#[test]
fn a_large_obj_cut_anywhere_is_refused_or_warned_of() {
    let desk = Desk::with_scene("spacing = 0.1\nfluid = [{ mesh = 'cut.obj' }]");
    let text = Model::sheet(30, 30, |u, v| DVec3::new(u, v, u * v)).obj();
    for percent in [10, 30, 50, 70, 90] {
        let line_end = text[..text.len() * percent / 100].rfind('\n').unwrap();
        desk.write("cut.obj", &text[..line_end - 1]);
        desk.refuses(&["check", "shot.toml"], &["cut.obj", "cut short"]);
        desk.write("cut.obj", &text[..=line_end]);
        let warnings = desk.succeeds(&["check", "shot.toml"]).errors;
        assert!(warnings.contains("cut short") || warnings.contains("no faces"), "{warnings}");
    }
}

#[test]
fn damaged_bytes_never_panic_or_give_a_position_that_is_not_finite() {
    let (desk, mut random) = (Desk::with_scene(""), fastrand::Rng::with_seed(9));
    for (name, bytes) in files() {
        for _ in 0..300 {
            let mut damaged = bytes.clone();
            (0..3).for_each(|_| damaged[random.usize(..bytes.len())] = *random.choice(b"\0\xff\x7f 9-e\n").unwrap());
            let mesh = Mesh::read(desk.write(name, damaged)).unwrap_or_default();
            assert!(mesh.triangles().flatten().flatten().all(f64::is_finite));
        }
    }
}

#[test]
fn a_bad_mesh_is_named_with_its_line() {
    let desk = Desk::with_scene("spacing = 0.1\nfluid = [{ mesh = 'bad.obj' }]");
    let cases = [
        ("v 0 nan 0", "line 3"),
        ("v 0 1", "three coordinates"),
        ("f 1 2 9", "vertex 9 of 2"),
        ("f 1 2", "three corners"),
    ];
    for (line, words) in cases {
        desk.write("bad.obj", format!("v 0 0 0\nv 1 0 0\n{line}"));
        desk.refuses(&["bake", "shot.toml"], &["shot.toml:2", "bad.obj", "line 3", words]);
    }
}

#[test]
fn a_vertex_that_has_strayed_far_is_named_and_one_less_far_costs_little() {
    let spiked = |reach: f64| {
        Model::cuboid([0.0; 3], [0.2; 3])
            .moved(|point| if point.min_element() > 0.1 { DVec3::splat(reach) } else { point })
    };
    for role in ["fluid", "body"] {
        let text = format!(
            "spacing = 0.05\nframes = [1, 1]\ninflow = [{{ sphere = {{ center = [-1, 0, 0], radius = 0.1 }} }}]\n[[{role}]]\nmesh = 'spiked'"
        );
        let refused = outpour::check(&scene_with(&text, "spiked", &spiked(1e4)), &one_thread(), |_| {
            std::ops::ControlFlow::Continue(())
        });
        let error = refused.unwrap_err().to_string();
        assert!(error.contains(&format!("{role}.0: has a face")) && error.contains("stray vertex"), "{error}");
        assert!(start(&scene_with(&text, "spiked", &spiked(300.0))).snapshot().frame() == 1);
    }
}
