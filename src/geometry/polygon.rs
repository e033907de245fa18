//! Cuts a polygon into triangles by clipping ears, so that a concave face does not cover its own notch.

use glam::{DVec2, DVec3};

/// Appends `corners.len() - 2` triangles. Polygons may repeat vertices, as one with a bridged hole does.
pub fn triangulate(vertices: &[DVec3], corners: &[u32], faces: &mut Vec<[u32; 3]>) {
    match *corners {
        [] | [_] | [_, _] => return,
        [a, b, c] => return faces.push([a, b, c]),
        _ => {}
    }
    let offset = |corner: u32| vertices[corner as usize] - vertices[corners[0] as usize];
    let normal: DVec3 = corners.windows(2).map(|edge| offset(edge[0]).cross(offset(edge[1]))).sum();
    let (u, v) = normal.normalize_or(DVec3::Z).any_orthonormal_pair();
    let mut ring: Vec<(u32, DVec2)> =
        corners.iter().map(|&corner| (corner, DVec2::new(offset(corner).dot(u), offset(corner).dot(v)))).collect();
    let flat = normal.length() * 1e-12;
    let around = |tip: usize, count: usize| [(tip + count - 1) % count, tip % count, (tip + 1) % count];
    let is_convex = (0..ring.len()).all(|tip| cross(around(tip, ring.len()).map(|i| ring[i].1)) > flat);
    if is_convex {
        return faces.extend(corners[1..].windows(2).map(|edge| [corners[0], edge[0], edge[1]]));
    }
    let mut tip = 1;
    while ring.len() >= 3 {
        let count = ring.len();
        let is_ear = |tip: &usize| {
            let ear = around(*tip, count).map(|i| ring[i].1);
            let covers = |p: DVec2| !ear.contains(&p) && (0..3).all(|i| cross([ear[i], ear[(i + 1) % 3], p]) >= -flat);
            cross(ear) > flat && !ring.iter().any(|&(_, point)| covers(point))
        };
        // A polygon that crosses itself may have no ear: any corner will do then.
        tip = (tip..tip + count).find(is_ear).unwrap_or(tip) % count;
        faces.push(around(tip, count).map(|i| ring[i].0));
        ring.remove(tip);
    }
}

fn cross([a, b, c]: [DVec2; 3]) -> f64 {
    (b - a).perp_dot(c - a)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Mesh;

    #[test]
    fn concave_polygons_keep_their_area_from_any_corner_and_either_side() {
        let notched = vec![(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3), (0, 2)];
        let holed = vec![(0, 0), (4, 0), (4, 4), (0, 4), (0, 0), (1, 1), (1, 3), (3, 3), (3, 1), (1, 1)];
        for (outline, area) in [(notched, 7.0), (holed, 12.0)] {
            let vertices: Vec<DVec3> = outline.iter().map(|&(y, z)| DVec3::new(5.0, y.into(), z.into())).collect();
            let mut corners: Vec<u32> = (0..vertices.len() as u32).collect();
            for round in 0..2 * corners.len() {
                corners.rotate_left(1);
                if round == corners.len() {
                    corners.reverse();
                }
                let mut mesh = Mesh { vertices: vertices.clone(), faces: Vec::new() };
                triangulate(&vertices, &corners, &mut mesh.faces);
                assert_eq!(mesh.faces.len(), corners.len() - 2);
                assert!((mesh.iter().map(|t| t.area_vector().length()).sum::<f64>() - area).abs() < 1e-9);
            }
        }
    }
}
