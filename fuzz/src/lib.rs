//! What must hold for any input. The parsers are included by path, which spares the fuzzer from
//! building the database and the HTTP client.

macro_rules! display_as_in_json {
    ($kind:ty) => {
        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.serialize(f)
            }
        }
    };
}

#[path = "../../src/astro/mod.rs"]
pub mod astro;
#[path = "../../src/dynamics/mod.rs"]
pub mod dynamics;
#[path = "../../src/formats/mod.rs"]
pub mod formats;
#[path = "../../src/tuning/mod.rs"]
pub mod tuning;

use std::fmt::Display;
use std::io::Cursor;
use std::sync::LazyLock;

use astro::{Almanac, ElementSet};

/// Reads `data` after `start`, which decides the format.
pub fn element_sets(start: &str, data: &[u8]) {
    let outcome = formats::read_element_sets(Cursor::new([start.as_bytes(), data].concat()), |record| {
        assert!(record.line >= 1 || record.member.is_some());
        printable(record.result).iter().for_each(sane);
    });
    printable(outcome);
}

static ALMANAC: LazyLock<Almanac> = LazyLock::new(Almanac::embedded);

pub fn cdm(data: &[u8]) {
    printable(formats::cdm::read(data, &ALMANAC, |entry| {
        for object in printable(entry.message).iter().flat_map(|message| &message.objects) {
            assert!((object.state.vector().sum() + object.covariance_rtn.sum()).is_finite());
        }
    }));
}

/// Of any format.
pub fn ephemeris(data: &[u8]) {
    let mut contents = formats::Contents::default();
    printable(contents.read(Cursor::new(data), "1.e", &ALMANAC, drop));
    let received = contents.ephemerides;
    for plan in received.iter().flat_map(|one| &one.flight_plan) {
        assert!(plan.burns.iter().all(|burn| burn.ignition >= plan.state.epoch));
        assert!(plan.burns.iter().all(|burn| burn.delta_v_at(&plan.state).sum().is_finite()));
    }
    for segment in received.iter().flat_map(|one| &one.segments) {
        assert!(segment.span[0] < segment.span[1]);
        assert!(segment.states.is_sorted_by(|a, b| a.epoch < b.epoch));
        assert!(segment.span.iter().all(|&end| segment.state(end).vector().sum().is_finite()));
    }
}

pub fn objects(data: &[u8]) {
    let mut table = formats::ObjectTable::default();
    printable(table.add(data));
    assert!(table.0.values().filter_map(|facts| facts.size).all(|size| size.together_km(size).is_finite()));
}

pub fn sp3(data: &[u8]) {
    for orbit in printable(formats::read_sp3(data)).unwrap_or_default().values() {
        assert!(orbit.is_sorted_by(|a, b| a.epoch < b.epoch));
        assert!(orbit.iter().all(|position| position.itrf_km.norm() > 6_000.0));
    }
}

pub fn tables(text: &str) {
    let days = printable(formats::read_earth_orientation(text)).unwrap_or_default();
    assert!(days.iter().all(|day| day.ut1_minus_utc_s.abs() <= 1.0));
    let days = printable(formats::read_space_weather(text)).unwrap_or_default().days;
    assert!(days.iter().flat_map(|day| day.flux_sfu).all(|flux_sfu| flux_sfu > 0.0));
    assert!(days.iter().flat_map(|day| day.ap).flatten().all(|ap| ap >= 0.0));
    assert!(printable(formats::read_leap_seconds(text)).unwrap_or_default().is_sorted());
    assert!(printable(formats::read_icgem(text)).is_none_or(|field| field.degree() >= 2));
}

/// An error must be safe to log.
fn printable<T>(result: Result<T, impl Display>) -> Option<T> {
    result.map_err(|error| assert!(!error.to_string().contains(char::is_control), "{error}")).ok()
}

fn sane(set: &ElementSet) {
    assert!(set.perigee_height_km().is_finite() && set.bstar_per_earth_radius.is_finite());
    assert!(set.name.iter().all(|name| !name.is_empty() && !name.contains(char::is_control)));
    if let Some(lines) = formats::tle_lines(set) {
        let mut id = None;
        let outcome = formats::read_element_sets(Cursor::new(lines.join("\n")), |record| {
            id = Some(record.result.expect("a written TLE can be read").norad_id);
        });
        assert!(outcome.is_ok() && id == Some(set.norad_id));
    }
}
