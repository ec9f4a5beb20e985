//! The close approaches of two objects, summed over each course that either may take.

use super::pair::Pair;
use super::probability::{ACTION_PROBABILITY, Component};
use super::{Approach, Finding, Method, ScreenedObject, Volume};
use crate::astro::Epoch;

/// In order of time. `is_mutual` says that `other` is protected too.
pub fn approaches<'a>(
    protected: &ScreenedObject<'a>,
    other: &ScreenedObject<'a>,
    volume: &Volume,
    is_mutual: bool,
) -> Vec<Finding> {
    let objects = [protected, other];
    if let ([own], [theirs]) = (&protected.courses[..], &other.courses[..]) {
        return Pair { objects, courses: [own, theirs], volume, is_mutual }.approaches();
    }
    let pairs = pairs(objects, volume, is_mutual);
    let mut left: Vec<_> = pairs.iter().map(Pair::approaches).collect();
    let mut found = Vec::new();
    while let Some(first) =
        left.iter().filter_map(|own| own.first()).min_by_key(|one| one.approach.tca)
    {
        let window = first.approach.window();
        // A course on which they pass too far apart to count still belongs to the sum, and to the picture.
        let parts = pairs.iter().zip(&mut left).filter_map(|(pair, own)| {
            let is_due = own.first().is_some_and(|next| next.approach.span()[0] <= window[1]);
            Some((
                pair,
                if is_due {
                    own.remove(0)
                } else {
                    pair.nearest(window.map(Epoch::from_utc), None)?
                },
            ))
        });
        let counts = |one: &Finding| {
            one.is_in_volume
                || volume.is_likely(one.approach.risk.probability, one.approach.near_probability)
        };
        found.extend(sum(parts.collect()).filter(counts));
    }
    found
}

/// An approach that is known, as the forecasts now have it, however wide it has become. `None` if either object
/// has no forecast for its time.
pub fn reassess<'a>(
    objects: [&ScreenedObject<'a>; 2],
    volume: &Volume,
    known: &Approach,
    as_of: Epoch,
) -> Option<Finding> {
    let (tca, window) =
        (Epoch::from_utc(known.tca).max(as_of), known.window().map(Epoch::from_utc));
    objects.iter().try_for_each(|object| object.courses[0].at(tca).map(drop))?;
    let (pairs, together) =
        (pairs(objects, volume, false), known.together.map(|span| span.map(Epoch::from_utc)));
    sum(pairs.iter().filter_map(|pair| Some((pair, pair.nearest(window, together)?))).collect())
}

fn pairs<'s, 'a>(
    objects: [&'s ScreenedObject<'a>; 2],
    volume: &'s Volume,
    is_mutual: bool,
) -> Vec<Pair<'s, 'a>> {
    let with_each = |own| {
        objects[1].courses.iter().map(move |other| Pair {
            objects,
            courses: [own, other],
            volume,
            is_mutual,
        })
    };
    objects[0].courses.iter().flat_map(with_each).collect()
}

/// P = Σ w₁ w₂ P₁₂. The geometry is that of the part that adds most to it, or else of the nearest.
fn sum(mut parts: Vec<(&Pair, Finding)>) -> Option<Finding> {
    let weight = |pair: &Pair| pair.courses[0].reading.weight * pair.courses[1].reading.weight;
    let share =
        |(pair, one): &(&Pair, Finding)| (weight(pair) * one.approach.risk.probability).max(1e-12);
    parts.sort_by(|a, b| {
        share(b).total_cmp(&share(a)).then(a.1.approach.miss_km.total_cmp(&b.1.approach.miss_km))
    });
    let total = |figure: fn(&Approach) -> f64| {
        parts.iter().map(|(pair, one)| weight(pair) * figure(&one.approach)).sum()
    };
    let (probability, max_probability) =
        (total(|one| one.risk.probability), total(|one| one.risk.max_probability));
    let near_probability = total(|one| one.near_probability);
    let any = |holds: fn(&Finding) -> bool| parts.iter().any(|(_, one)| holds(one));
    let (is_in_volume, is_curved) =
        (any(|one| one.is_in_volume), any(|one| one.approach.risk.method == Method::Curvilinear));
    let is_diluted = any(|one| one.approach.risk.diluted) && max_probability >= ACTION_PROBABILITY;
    let weighted = |(pair, one): &(&Pair, Finding)| {
        let meanings = pair
            .objects
            .iter()
            .zip(pair.courses)
            .filter(|(_, course)| !course.reading.meaning.is_empty());
        let reading =
            Vec::from_iter(meanings.map(|(object, course)| {
                format!("{}: {}", object.norad_id, course.reading.meaning)
            }));
        let scaled = |own: &Component| Component {
            weight: weight(pair) * own.weight,
            probability: weight(pair) * own.probability,
            reading: reading.join("; "),
            ..own.clone()
        };
        Vec::from_iter(one.approach.components.iter().map(scaled))
    };
    let components = parts.iter().flat_map(weighted).collect();

    let lead = parts.into_iter().next()?.1;
    let mut approach = Approach { near_probability, components, ..lead.approach };
    (approach.risk.probability, approach.risk.max_probability) = (probability, max_probability);
    approach.risk.diluted = is_diluted && probability < ACTION_PROBABILITY;
    if is_curved {
        approach.risk.method = Method::Curvilinear;
    }
    Some(Finding { approach, is_in_volume, ..lead })
}
