//! Splits, merges and shares: the last lines of algorithm 1 in Winchenbach et al. 2017.
//!
//! Each particle that wants a change looks for partners by itself. They are then claimed in the order of the sort, so
//! the threads have no say in it. Whatever moves is swept against the walls.

use glam::Vec3A;
use rayon::prelude::*;

use super::{BLOCK, Cpu, GONE, survey};
use crate::adaptivity::{Change, Class, Grade, MOST_PARTNERS, Parcel, Sizing, Wanted};
use crate::backend::{Particle, Resized};
use crate::walls::{Sweeper, Walls};

enum Wish {
    Split(Vec<Parcel>),
    /// The nearest neighbours that have room, each with how much.
    Give(Class, Vec<(f32, usize)>),
}

struct Chooser<'a> {
    cpu: &'a Cpu,
    grades: &'a [Grade],
    wanted: &'a [Wanted],
    ratio: f32,
    walls: &'a Walls,
}

pub fn resize(cpu: &mut Cpu, sizing: &Sizing, first_id: u32) -> Resized {
    let depths = survey::survey(cpu, sizing);
    let wanted = |(&depth, grade): (&f32, &Grade)| sizing.grading.wanted(depth, grade);
    let wanted: Vec<Wanted> = depths.par_iter().zip(cpu.grades()).with_min_len(BLOCK).map(wanted).collect();
    let (Some(graded), ratio) = (&mut cpu.graded, sizing.grading.ratio as f32) else { return Resized::default() };
    graded.grades.iter_mut().for_each(|grade| grade.change = Change::None);

    let chooser = Chooser { cpu, grades: cpu.grades(), wanted: &wanted, ratio, walls: sizing.walls };
    let particles = (0..cpu.grid.count).into_par_iter().with_min_len(BLOCK);
    let wishes = particles.map_init(Sweeper::default, |sweeper, i| Some((i, chooser.wish(i, sweeper)?)));
    let wishes: Vec<(usize, Wish)> = wishes.flatten_iter().collect();

    let (mut resized, mut born, mut sweeper) = (Resized::default(), (Vec::new(), Vec::new()), Sweeper::default());
    let is_free = |cpu: &Cpu, i: usize| cpu.id[i] != GONE && cpu.grades()[i].change == Change::None;
    for (i, wish) in wishes {
        match wish {
            _ if !is_free(cpu, i) => {}
            Wish::Split(children) => {
                for child in &children[1..] {
                    let id = first_id.wrapping_add(born.0.len() as u32) & Particle::LAST_ID;
                    born.0.push(Particle { position: child.position.into(), id, ..cpu.particle(i) });
                    born.1.push(child.grade);
                    resized.children.push([child.id, id]);
                }
                cpu.set_parcel(i, &children[0]);
            }
            Wish::Give(class, near) => {
                let near: Vec<_> = near.into_iter().filter(|&(_, j)| is_free(cpu, j)).take(MOST_PARTNERS).collect();
                let mut partners: Vec<_> = near.iter().map(|&(room, j)| (room, cpu.parcel(j))).collect();
                let mut giver = cpu.parcel(i);
                if class == Class::Large && !partners.is_empty() {
                    giver.share_with(wanted[i].volume, &mut partners);
                    cpu.set_parcel(i, &giver);
                    resized.shared += 1;
                } else if !giver.merge_into(&mut partners).is_empty() {
                    cpu.id[i] = GONE;
                    resized.merged += 1;
                }
                for (_, j) in near {
                    let old = cpu.parcel(j);
                    let new = partners.iter().find(|(_, new)| new.id == old.id).map_or(old, |&(_, new)| new);
                    cpu.set_parcel(j, &within_walls(new, old.position, sizing.walls, &mut sweeper));
                }
            }
        }
    }
    cpu.append(&born.0, &born.1);
    resized
}

fn within_walls(parcel: Parcel, from: Vec3A, walls: &Walls, sweeper: &mut Sweeper) -> Parcel {
    let (wanted, size) = ((parcel.position - from).as_dvec3(), parcel.grade.size().into());
    let allowed = sweeper.sweep(walls, from.as_dvec3(), wanted, parcel.id, size).unwrap_or_default();
    Parcel { position: from + allowed.as_vec3a(), ..parcel }
}

impl Chooser<'_> {
    fn wish(&self, i: usize, sweeper: &mut Sweeper) -> Option<Wish> {
        let (position, grades, own) = (&self.cpu.position, self.grades, self.grades[i]);
        match self.wanted[i].class {
            Class::Small | Class::Right => None,
            Class::FarTooLarge => {
                let around: Vec<_> = self.cpu.neighbours_of(i).map(|j| (position[j], grades[j])).collect();
                let children = self.cpu.parcel(i).split(self.wanted[i].volume, &around).into_iter().zip(0..);
                // Each gets its own clearance, or those that a corner stops would end on one point.
                let place = |(child, number): (Parcel, u32)| Parcel {
                    id: child.id,
                    ..within_walls(Parcel { id: child.id ^ number, ..child }, position[i], self.walls, sweeper)
                };
                Some(Wish::Split(children.map(place).collect()))
            }
            class => {
                let offer = |j: usize| {
                    let room = class.room(grades[j].volume(), self.wanted[j], self.ratio);
                    let reach = || Class::partner_reach([own.size(), grades[j].size()]);
                    let apart = (room > 0.0).then(|| position[i].distance(position[j]) / reach())?;
                    (apart < 1.0).then_some((apart, room, j))
                };
                let mut near: Vec<_> = self.cpu.neighbours_of(i).filter_map(offer).collect();
                near.sort_by(|a, b| a.0.total_cmp(&b.0));
                (!near.is_empty()).then(|| Wish::Give(class, near.into_iter().map(|(_, room, j)| (room, j)).collect()))
            }
        }
    }
}

impl Cpu {
    fn parcel(&self, i: usize) -> Parcel {
        let (position, velocity, pressure) = (self.position[i], self.velocity[i], [0, 1].map(|k| self.pressure[k][i]));
        Parcel { position, velocity, pressure, grade: self.grades()[i], id: self.id[i] }
    }

    fn set_parcel(&mut self, i: usize, parcel: &Parcel) {
        (self.position[i], self.velocity[i]) = (parcel.position, parcel.velocity);
        [self.pressure[0][i], self.pressure[1][i]] = parcel.pressure;
        self.graded.iter_mut().for_each(|graded| graded.grades[i] = parcel.grade);
    }
}
