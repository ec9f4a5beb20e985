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
    values.sort_by(f64::total_cmp);
    let place = part * values.len().checked_sub(1)? as f64;
    let (below, above) = (values[place as usize], values[place.ceil() as usize]);
    Some(if below == above { below } else { below * (1.0 - place.fract()) + above * place.fract() })
}
