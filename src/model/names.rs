//! Closed sets of public names, and the message for a name that is not in its set.

/// Declares an enum whose variants each have a public name.
macro_rules! named {
    (
        $(#[$meta:meta])*
        pub enum $type:ident {
            $($(#[$variant_meta:meta])* $variant:ident = $name:literal),+ $(,)?
        }
    ) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        $(#[$meta])*
        pub enum $type {
            $($(#[$variant_meta])* #[serde(rename = $name)] $variant),+
        }

        impl $type {
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),+
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                for known in Self::ALL {
                    if known.name().eq_ignore_ascii_case(text.trim()) {
                        return Ok(*known);
                    }
                }
                Err($crate::model::names::unknown("value", text, [$($name),+]))
            }
        }
    };
}
pub(crate) use named;

/// As [`named`], for an enum whose variants also stand in the store or in a register. Each has
/// its code written out, so that no change of their order can change what a number means.
macro_rules! coded {
    (
        $(#[$meta:meta])*
        pub enum $type:ident {
            $($(#[$variant_meta:meta])* $variant:ident = ($code:literal, $name:literal)),+ $(,)?
        }
    ) => {
        $crate::model::names::named! {
            $(#[$meta])*
            pub enum $type {
                $($(#[$variant_meta])* $variant = $name),+
            }
        }

        impl $type {
            pub const fn code(self) -> u8 {
                match self {
                    $(Self::$variant => $code),+
                }
            }
        }
    };
}
pub(crate) use coded;

const MOST_LISTED: usize = 16;
/// On the Jaro-Winkler scale, from 0 to 1.
const NEAR_MISS: f64 = 0.8;

/// Says that `given` is unknown, and offers the nearest known name.
pub fn unknown<'a>(what: &str, given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let advice = match nearest(given, &known) {
        None => "there are none".to_owned(),
        Some((name, likeness)) if likeness > NEAR_MISS || known.len() > MOST_LISTED => {
            format!("did you mean `{name}`?")
        }
        Some(_) => format!("use one of {}", known.join(", ")),
    };
    format!("unknown {what} `{}`; {advice}", given.escape_debug())
}

/// The known name that is most like `given`, and how alike the two are.
fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<(&'a str, f64)> {
    let given = given.trim().to_lowercase();
    known
        .iter()
        .map(|name| (*name, strsim::jaro_winkler(&given, &name.to_lowercase())))
        .max_by(|(_, a), (_, b)| a.total_cmp(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_gets_one_name_and_a_wild_one_gets_the_list() {
        assert_eq!(
            unknown("key", "intervall", ["link", "interval"]),
            "unknown key `intervall`; did you mean `interval`?"
        );
        assert_eq!(
            unknown("key", "zzz", ["link", "interval"]),
            "unknown key `zzz`; use one of link, interval"
        );
    }
}
