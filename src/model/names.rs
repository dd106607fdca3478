//! Closed sets of public names, and the message for a name that is not in its set.

/// Declares an enum whose variants each have a public name. `as usize` gives a variant's position.
macro_rules! named {
    ($(#[$meta:meta])* pub enum $type:ident { $($(#[$variant_meta:meta])* $variant:ident = $name:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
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
                let found = Self::ALL.iter().find(|known| known.name().eq_ignore_ascii_case(text.trim()));
                found.copied().ok_or_else(|| $crate::model::names::unknown("value", text, [$($name),+]))
            }
        }
    };
}
pub(crate) use named;

const MOST_LISTED: usize = 16;

/// Says that `given` is unknown, and offers the nearest known name.
pub fn unknown<'a>(what: &str, given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let lower = given.trim().to_lowercase();
    let likeness = |name: &&str| strsim::jaro_winkler(&lower, &name.to_lowercase());
    let nearest = known
        .iter()
        .copied()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
    let mend = match nearest {
        None => "there are none".to_owned(),
        Some(name) if likeness(&name) > 0.8 || known.len() > MOST_LISTED => {
            format!("did you mean `{name}`?")
        }
        Some(_) => format!("use one of {}", known.join(", ")),
    };
    format!("unknown {what} `{}`; {mend}", given.escape_debug())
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
