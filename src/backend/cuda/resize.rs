//! The launches of a change of sizes.

use glam::Vec3;

use super::Gpu;
use super::arguments::{self, Bid, Bidding, Classify, Give, Grading, LimitDepths, Split, SweepDepths};
use super::layout::Address;
use crate::adaptivity::{MOST_CHILDREN, Sizing, pattern};
use crate::backend::{Particle, Resized};

/// The few particles that still have no partners then try again at the next change.
const MOST_ROUNDS: u32 = 32;

impl Gpu {
    pub(super) fn change_sizes(&mut self, sizing: &Sizing, first_id: u32) -> Resized {
        let own = sizing.grading;
        let grading = Grading { ratio: own.ratio, coarsest: own.coarsest, deepest: own.deepest, slope: own.slope };
        let (walls, count) = (self.scenery.walls(&mut self.memory, sizing.walls, true), self.memory.count());
        let [depths, smoothed] = self.survey(sizing, walls, grading);

        let (patterns, memory) = (self.patterns(), &mut self.memory);
        let (wishes, births) = (memory.column("wishes"), memory.array("flags", count + 1));
        memory.launch(count + 1, Classify { grading, depths, smoothed, patterns, wishes, births });
        let born = memory.scan(births, count);
        let parents = memory.array("parents", born);
        self.make_room(born);
        self.memory.launch(count, Split { walls, patterns, wishes, births, parents, first_id });
        self.count_in(born, born);
        let ids = (0..).map(|birth: u32| first_id.wrapping_add(birth) & Particle::LAST_ID);
        let children = self.memory.link.read(parents, 0..born).into_iter().zip(ids).map(Into::into).collect();

        let mut resized = Resized { children, ..Resized::default() };
        for round in 0..MOST_ROUNDS {
            let bidding = Bidding { wishes, bids: self.memory.zeros("bids", count), ratio: own.ratio as f32, round };
            self.memory.launch(count, Bid { bidding });
            let [merged, shared, open] =
                self.memory.totals(0, |memory| memory.launch(count, Give { walls, bidding })).counts;
            (resized.merged, resized.shared) = (resized.merged + merged, resized.shared + shared);
            if open == 0 {
                break;
            }
        }
        self.alive = self.alive.saturating_sub(resized.merged as usize);
        resized
    }

    /// The new depths, and those smoothed.
    fn survey(&mut self, sizing: &Sizing, walls: arguments::Scenery, grading: Grading) -> [Address<f32>; 2] {
        let (details, memory) = (self.scenery.shapes(&self.memory.link, &sizing.details), &mut self.memory);
        let inflows: Vec<arguments::Box> = sizing.inflows.iter().map(|&bounds| bounds.into()).collect();
        let [limits, depths, between, smoothed] =
            ["limits", "depths", "between", "smoothed"].map(|name| memory.column(name));
        let (detail_count, inflow_count, count) = (details.len() as u32, inflows.len() as u32, memory.count());
        let (details, inflows) = (memory.upload("details", &details), memory.upload("boxes", &inflows));
        memory.launch(
            count,
            LimitDepths { walls, grading, details, inflows, limits, depths, detail_count, inflow_count },
        );
        memory.launch(count, SweepDepths { limits, depths, nearest: between, smoothed });
        memory.launch(count, SweepDepths { limits, depths: between, nearest: depths, smoothed });
        [depths, smoothed]
    }

    /// A row for each number of children.
    fn patterns(&mut self) -> Address<Vec3> {
        *self.patterns.get_or_insert_with(|| {
            let mut rows = [[Vec3::ZERO; MOST_CHILDREN]; MOST_CHILDREN + 1];
            (2..=MOST_CHILDREN).for_each(|children| rows[children][..children].copy_from_slice(pattern(children)));
            self.memory.upload("patterns", rows.as_flattened())
        })
    }
}
