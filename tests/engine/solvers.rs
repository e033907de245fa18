//! The tests of rest, of Martin and Moyce and of leaks again, under each of the other solvers.

macro_rules! with_solver {
    ($name:ident, $pressure:literal, $stepping:literal: $($module:ident::$test:ident),* $(,)?) => {
        mod $name {
            $(#[test]
            fn $test() {
                crate::support::SOLVER.set(&[("solver.pressure", $pressure), ("solver.stepping", $stepping)]);
                crate::$module::$test();
            })*
        }
    };
}

macro_rules! holds_liquid {
    ($name:ident, $pressure:literal, $stepping:literal: $($more:tt)*) => {
        with_solver! { $name, $pressure, $stepping:
            laboratory::a_collapsing_column_follows_martin_and_moyce,
            moving_walls::a_box_that_tumbles_half_a_turn_a_frame_keeps_every_particle,
            moving_walls::a_sheet_at_fifty_metres_a_second_sweeps_all_before_it,
            explosions::liquid_around_a_ball_starts_outside_it_and_stays_calm,
            $($more)*
        }
    };
}

holds_liquid!(iisph, "iisph", "auto":
    water::a_slosh_lasts_and_never_gains_energy,
    explosions::random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy,
    physics::a_deep_tank_keeps_its_level_and_comes_to_rest,
    explosions::a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so,
);
holds_liquid!(pcisph, "pcisph", "auto":
    water::a_slosh_lasts_and_never_gains_energy,
    explosions::random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy,
    physics::a_deep_tank_keeps_its_level_and_comes_to_rest,
    explosions::a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so,
);
holds_liquid!(wcsph, "wcsph", "auto":
    inflows::a_nozzle_gives_its_litres_under_water_and_up_a_full_pipe,
    water::a_slippery_glass_of_flat_faces_lets_water_turn,
    explosions::random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy,
    physics::a_deep_tank_keeps_its_level_and_comes_to_rest,
    explosions::a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so,
);
holds_liquid!(partitioned, "dfsph", "partitioned":
    inflows::a_nozzle_gives_its_litres_under_water_and_up_a_full_pipe,
    water::a_slippery_glass_of_flat_faces_lets_water_turn,
    explosions::random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy,
    moving_walls::a_shaken_can_keeps_every_particle,
    physics::colliding_drops_keep_their_momentum_and_spin_and_gain_no_energy,
    explosions::a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so,
);
holds_liquid!(individual, "wcsph", "individual": moving_walls::a_shaken_can_keeps_every_particle);

mod adaptive {
    #[test]
    fn leaks_nothing_and_gives_way_to_a_piston() {
        crate::support::SOLVER.set(&[("adaptivity", "{}")]);
        crate::explosions::liquid_around_a_ball_starts_outside_it_and_stays_calm();
        crate::explosions::random_triangles_at_random_speeds_never_let_liquid_out_or_give_it_energy();
        crate::explosions::a_piston_that_closes_on_trapped_liquid_removes_it_and_says_so();
    }
}
