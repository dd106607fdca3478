//! A file as a tree whose scalars are still the user's text, each with its line. A YAML file and a row of a meter
//! list both become one, and so are checked alike.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::report::Report;

#[derive(Clone, Debug)]
pub struct Node {
    pub line: u32,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Empty,
    Text(String),
    List(Vec<Node>),
    /// Each key with its own line.
    Map(Vec<(String, u32, Node)>),
}

impl Node {
    pub fn text(line: u32, text: impl Into<String>) -> Self {
        Self {
            line,
            shape: Shape::Text(text.into()),
        }
    }
}

/// What the YAML parser makes of a value.
enum Parsed {
    Null,
    Text(String),
    /// A number or a boolean. Its text is taken from the file again, so that 00000005 and 1.10 stay as typed.
    Typed(String),
    List(Vec<Spanned<Parsed>>),
    Map(Vec<(Spanned<String>, Spanned<Parsed>)>),
}

impl<'de> Deserialize<'de> for Parsed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyValue)
    }
}

struct AnyValue;

macro_rules! typed {
    ($($visit:ident($type:ty))+) => {$(
        fn $visit<E>(self, value: $type) -> Result<Parsed, E> {
            Ok(Parsed::Typed(value.to_string()))
        }
    )+};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Parsed;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    typed!(visit_bool(bool) visit_i64(i64) visit_u64(u64) visit_i128(i128) visit_u128(u128) visit_f64(f64));

    fn visit_str<E>(self, text: &str) -> Result<Parsed, E> {
        Ok(Parsed::Text(text.into()))
    }

    fn visit_unit<E>(self) -> Result<Parsed, E> {
        Ok(Parsed::Null)
    }

    fn visit_none<E>(self) -> Result<Parsed, E> {
        Ok(Parsed::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Parsed, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Parsed::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Parsed, A::Error> {
        std::iter::from_fn(|| entries.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Parsed::Map)
    }
}

pub fn parse_yaml(text: &str, report: &mut Report) -> Option<Node> {
    // The file's size is limited already, and a large fleet may use one anchor for every meter. A snippet of the
    // file could show a password.
    let options = serde_saphyr::options! {
        strict_booleans: true,
        with_snippet: false,
        non_finite_float_policy: serde_saphyr::NonFiniteFloatPolicy::PassThrough,
        budget: serde_saphyr::budget! { enforce_alias_anchor_ratio: false, max_nodes: 8_000_000, max_events: 16_000_000, max_aliases: 500_000, max_merge_keys: 500_000 },
    };
    match serde_saphyr::from_str_with_options(text, options) {
        Ok(root) => Some(convert(root, text, report)),
        Err(error) => {
            let line = error
                .location()
                .map_or(1, |location| location.line() as u32);
            let cause = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            report.error_at(
                line.max(1),
                format!("this is not valid YAML: {cause}; check the indentation (spaces, not tabs), colons and quotes"),
            );
            None
        }
    }
}

fn convert(parsed: Spanned<Parsed>, source: &str, report: &mut Report) -> Node {
    let line = (parsed.referenced.line() as u32).max(1);
    let shape = match parsed.value {
        Parsed::Null => Shape::Empty,
        Parsed::Text(text) => Shape::Text(expanded(&text, line, report)),
        Parsed::Typed(printed) => {
            let span = parsed.defined.span();
            let typed = span
                .byte_offset()
                .zip(span.byte_len())
                .and_then(|(start, length)| source.get(start as usize..(start + length) as usize));
            Shape::Text(
                typed
                    .filter(|typed| !typed.is_empty())
                    .map_or(printed, Into::into),
            )
        }
        Parsed::List(items) => Shape::List(
            items
                .into_iter()
                .map(|item| convert(item, source, report))
                .collect(),
        ),
        Parsed::Map(entries) => Shape::Map(
            entries
                .into_iter()
                .map(|(key, value)| {
                    (
                        key.value,
                        key.referenced.line() as u32,
                        convert(value, source, report),
                    )
                })
                .collect(),
        ),
    };
    Node { line, shape }
}

/// Puts in `${NAME}` and `${NAME:-default}`; `$${` stands for `${` itself. What a variable holds is never parsed.
pub fn expanded(mut text: &str, line: u32, report: &mut Report) -> String {
    let mut result = String::new();
    while let Some((before, rest)) = text.split_once("${") {
        if let Some(before) = before.strip_suffix('$') {
            result.extend([before, "${"]);
            text = rest;
            continue;
        }
        let Some((inside, after)) = rest.split_once('}') else {
            report.error_at(
                line,
                "`${` is not closed; write `$${` for the characters themselves",
            );
            break;
        };
        let (name, default) = inside
            .split_once(":-")
            .map_or((inside, None), |(name, default)| (name, Some(default)));
        let value = std::env::var(name)
            .ok()
            .filter(|value| !value.is_empty() || default.is_none())
            .or(default.map(Into::into));
        if value.is_none() {
            report.error_at(
                line,
                format!("the environment variable {name} is not set; set it, or write ${{{name}:-default}}"),
            );
        }
        result.extend([before, value.as_deref().unwrap_or(UNSET)]);
        text = after;
    }
    result + text
}

/// Stands where a variable was missing, so that the value is not complained of twice. No file can hold it.
pub const UNSET: &str = "\0";
