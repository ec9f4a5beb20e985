//! Prints `samples/simulated.tle`, or with any argument `samples/close-approaches.tle`.

#[expect(dead_code, reason = "only the tests compare with the true orbit")]
#[path = "../tests/simulated/simulator.rs"]
mod simulator;

use simulator::{GEOSYNCHRONOUS, NAVIGATION, Scenario};

fn main() {
    let environment = ephemd::internals::dynamics::Environment::embedded();
    let manoeuvring =
        Scenario { norad_id: 99_003, burns: &[(24.7, [0.0, 0.15, 0.0])], ..NAVIGATION };
    let simulations = match std::env::args().nth(1) {
        None => [NAVIGATION, GEOSYNCHRONOUS, manoeuvring].map(|one| one.run(&environment)).into(),
        Some(_) => simulator::close_approaches(&environment),
    };
    for set in simulations.into_iter().flat_map(|simulation| simulation.sets) {
        let [first, second] =
            ephemd::internals::formats::tle_lines(&set).expect("it fits the format");
        println!("{}\n{first}\n{second}", set.name.unwrap_or_default());
    }
}
