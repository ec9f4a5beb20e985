//! Prints `samples/simulated.tle`.

#[expect(dead_code, reason = "only the tests compare with the true orbit")]
#[path = "../tests/simulated/simulator.rs"]
mod simulator;

use simulator::{GEOSYNCHRONOUS, NAVIGATION, Scenario};

fn main() {
    let environment = ephemd::internals::dynamics::Environment::embedded();
    let manoeuvring =
        Scenario { norad_id: 99_003, burns: &[(24.7, [0.0, 0.15, 0.0])], ..NAVIGATION };
    for scenario in [NAVIGATION, GEOSYNCHRONOUS, manoeuvring] {
        for set in scenario.run(&environment).sets {
            let [first, second] =
                ephemd::internals::formats::tle_lines(&set).expect("it fits the format");
            println!("{}\n{first}\n{second}", set.name.unwrap_or_default());
        }
    }
}
