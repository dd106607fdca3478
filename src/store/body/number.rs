//! A number in few bytes. Most that a meter sends have few digits.

use serde::{Deserialize, Serialize};

/// Up to here, a power of ten is exact in a double, and so is the quotient's rounding.
const MOST_DECIMALS: u8 = 15;
/// Beyond this, a whole number takes no less room than a double.
const LARGEST_DIGITS: f64 = 1e14;

/// A variant is stored as its place in this list, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Number {
    Null,
    Zero,
    Decimal { digits: i64, decimals: u8 },
    Double(f64),
}

impl Number {
    /// It gives back the very same bits.
    pub fn of(value: Option<f64>) -> Self {
        let Some(value) = value else {
            return Self::Null;
        };
        if value.to_bits() == 0 {
            return Self::Zero;
        }
        for decimals in 0..=MOST_DECIMALS {
            let scaled = (value * power_of_ten(decimals)).round();
            if scaled.abs() > LARGEST_DIGITS {
                break;
            }
            let digits = scaled as i64;
            let decimal = Self::Decimal { digits, decimals };
            if decimal.value().to_bits() == value.to_bits() {
                return decimal;
            }
        }
        Self::Double(value)
    }

    /// NaN for null.
    pub fn value(self) -> f64 {
        match self {
            Self::Null => f64::NAN,
            Self::Zero => 0.0,
            Self::Decimal { digits, decimals } => digits as f64 / power_of_ten(decimals),
            Self::Double(value) => value,
        }
    }
}

/// By whole numbers, since `powi` may differ from one platform to another.
fn power_of_ten(exponent: u8) -> f64 {
    10u64.saturating_pow(exponent.into()) as f64
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_meters_number_is_kept_as_its_digits() {
        let expected = Number::Decimal {
            digits: -812_375,
            decimals: 3,
        };
        assert_eq!(Number::of(Some(-812.375)), expected);
    }

    proptest! {
        #[test]
        fn every_number_comes_back_bit_for_bit(any in any::<f64>(), digits in any::<i32>()) {
            for value in [any, f64::from(digits) / 1000.0, -0.0] {
                prop_assert_eq!(Number::of(Some(value)).value().to_bits(), value.to_bits());
            }
        }
    }
}
