//! What a driver takes for granted where its manual is silent.

pub struct Assumption {
    /// As `verify` names it. Where an option corrects it, this is the option's key.
    pub check: &'static str,
    pub proof: Proof,
    /// What to do where the meter's data cannot tell.
    pub advice: &'static str,
}

/// What in a meter's own data can show that an assumption holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// Nothing.
    Display,
    /// The stamps of hourly records follow one another up to the meter's clock.
    Stamps,
    /// Records pass a checksum.
    Checksum,
    /// A monthly record has the totals of the day that it is taken to end with.
    MonthEnd,
    /// Power is near mass flow times the difference of enthalpy.
    Power,
    /// Daily records have totals beside their consumption.
    DailyTotals,
}

pub const fn assume(check: &'static str, proof: Proof, advice: &'static str) -> Assumption {
    Assumption {
        check,
        proof,
        advice,
    }
}
