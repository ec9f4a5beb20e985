//! Figures that sum up a sample. Each is `None` for an empty one.

/// The median size of a standard normal variable.
pub const NORMAL_MEDIAN_DEVIATION: f64 = 0.6745;

pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    weighted_mean(values.into_iter().map(|value| (value, 1.0)))
}

/// Of pairs of a value and its weight.
pub fn weighted_mean(pairs: impl IntoIterator<Item = (f64, f64)>) -> Option<f64> {
    let add = |(sum, total), (value, weight)| (sum + weight * value, total + weight);
    let (sum, total) = pairs.into_iter().fold((0.0, 0.0), add);
    (total > 0.0).then(|| sum / total)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values, 0.5)
}

/// The value below which `part` of the sample lies, interpolated between its neighbours.
pub fn quantile(values: impl IntoIterator<Item = f64>, part: f64) -> Option<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    let place = part * values.len().checked_sub(1)? as f64;
    let (_, &mut below, rest) = values.select_nth_unstable_by(place as usize, f64::total_cmp);
    let next = rest.iter().copied().min_by(f64::total_cmp);
    let above = next.filter(|_| place.fract() > 0.0).unwrap_or(below);
    Some(if below == above { below } else { below * (1.0 - place.fract()) + above * place.fract() })
}

/// A sigma for errors of these sizes that suits both their median and their 95th percentile.
pub fn heavy_tailed_sigma(sizes: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    tail_sigma(sizes, [0.95, 1.96])
}

/// The least that suits their median, and has `part` of them within so many `sigmas`.
pub fn tail_sigma(
    sizes: impl Iterator<Item = f64> + Clone,
    [part, sigmas]: [f64; 2],
) -> Option<f64> {
    Some((median(sizes.clone())? / NORMAL_MEDIAN_DEVIATION).max(quantile(sizes, part)? / sigmas))
}
