//! Arithmetic that leaves no binary noise in what users read.

/// The decimal digits that an f64 always keeps.
const DIGITS: i32 = 15;

/// The f64 that prints as the shortest decimal of `value`: 71.3, not 71.30000305175781.
pub fn widen(value: f32) -> f64 {
    if !value.is_finite() {
        return f64::from(value);
    }
    ryu::Buffer::new()
        .format_finite(value)
        .parse()
        .unwrap_or(f64::from(value))
}

/// Removes what a multiplication or a sum left beyond the fifteenth digit.
pub fn tidy(value: f64) -> f64 {
    to_digits_of(value, value)
}

/// `later - earlier`, with no digits that neither of them had.
pub fn difference(later: f64, earlier: f64) -> f64 {
    to_digits_of(later - earlier, later.abs().max(earlier.abs()))
}

/// The sum of decimals, as a person would get it.
pub fn sum(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut total = 0.0;
    for value in values {
        total = difference(total, -value);
    }
    total
}

/// A total that the meter keeps as a whole part and a fraction.
pub fn total(whole: f64, fraction: f32) -> f64 {
    let exact = whole + widen(fraction);
    let short = tidy(exact);
    let keeps_fraction = (short - whole) as f32 == fraction;
    if keeps_fraction { short } else { exact }
}

/// Rounds `value` to the last decimal place that a number as large as `magnitude` has.
fn to_digits_of(value: f64, magnitude: f64) -> f64 {
    if !magnitude.is_normal() {
        return value;
    }
    let places = DIGITS - 1 - magnitude.abs().log10().floor() as i32;
    // Powers of ten are exact in an f64 only this far.
    if !(0..=22).contains(&places) {
        return value;
    }
    let scale = 10f64.powi(places);
    // Adding zero turns a negative zero into a plain one.
    (value * scale).round() / scale + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_print_as_the_meter_meant_them() {
        assert_eq!(tidy(68.0 * 0.1).to_string(), "6.8");
        assert_eq!(widen(71.3).to_string(), "71.3");
        assert_eq!(total(16_777_217.0, 0.25).to_string(), "16777217.25");
        assert_eq!(total(1.0, 0.14).to_string(), "1.14");
        assert_eq!(difference(40_482.83, 40_482.789).to_string(), "0.041");
        assert_eq!(sum([0.1, 0.2]).to_string(), "0.3");
    }

    #[test]
    fn a_large_total_keeps_all_of_its_fraction_that_fits() {
        assert_eq!(total(16_777_217.0, 0.123_456_78), 16_777_217.123_456_78);
    }

    #[test]
    fn what_is_not_a_number_stays_so() {
        assert!(
            widen(f32::NAN).is_nan()
                && total(5.0, f32::NAN).is_nan()
                && tidy(f64::INFINITY).is_infinite()
        );
    }
}
