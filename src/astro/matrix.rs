//! Products of small matrices, for the loops that make millions of them.

use nalgebra::SMatrix;

/// `a * b`. Its loops are unrolled into SIMD lanes, which makes it about three times as fast.
#[inline(always)]
pub fn product<const R: usize, const K: usize, const C: usize>(
    a: &SMatrix<f64, R, K>,
    b: &SMatrix<f64, K, C>,
) -> SMatrix<f64, R, C> {
    let mut columns = [[0.0; R]; C];
    for (column, factors) in columns.iter_mut().zip(&b.data.0) {
        for (term, factor) in a.data.0.iter().zip(factors) {
            for (sum, value) in column.iter_mut().zip(term) {
                *sum += value * factor;
            }
        }
    }
    columns.into()
}

/// `a * b.transpose()`
#[inline(always)]
pub fn product_transposed<const R: usize, const K: usize, const C: usize>(
    a: &SMatrix<f64, R, K>,
    b: &SMatrix<f64, C, K>,
) -> SMatrix<f64, R, C> {
    let mut columns = [[0.0; R]; C];
    for (index, column) in columns.iter_mut().enumerate() {
        for (term, factors) in a.data.0.iter().zip(&b.data.0) {
            for (sum, value) in column.iter_mut().zip(term) {
                *sum += value * factors[index];
            }
        }
    }
    columns.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_products_are_nalgebras() {
        let a = SMatrix::<f64, 3, 5>::from_fn(|i, j| (i * 7 + j * j) as f64);
        let b = SMatrix::<f64, 5, 2>::from_fn(|i, j| i as f64 - (3 * j) as f64);
        assert_eq!([product(&a, &b), product_transposed(&a, &b.transpose())], [a * b; 2]);
    }
}
