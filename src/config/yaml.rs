//! Makes a tree of a YAML text.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::node::{Node, Pair, Shape};
use super::report::Report;
use super::section::FromNode;
use super::variables;

/// Each takes a hundred times the memory of its text. Only `meters` is a long list, and of maps.
const MOST_VALUES_IN_A_LIST: usize = 200_000;

/// The text as a `T`, or `None` after noting why not.
pub fn read<T: FromNode>(text: &str, report: &mut Report) -> Option<T> {
    let root = parse(text, report)?;
    T::from_node(&root, report)
}

fn parse(text: &str, report: &mut Report) -> Option<Node> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        // A snippet of the file could show a password.
        with_snippet: false,
        non_finite_float_policy: serde_saphyr::NonFiniteFloatPolicy::PassThrough,
        // The file's size is limited already, and a large fleet may use one anchor for every meter.
        budget: serde_saphyr::budget! {
            enforce_alias_anchor_ratio: false,
            max_nodes: 8_000_000,
            max_events: 16_000_000,
            max_aliases: 500_000,
            max_merge_keys: 500_000
        },
    };
    match serde_saphyr::from_str_with_options(text, options) {
        Ok(root) => Some(to_node(root, text, report)),
        Err(error) => {
            let line = error.location().map_or(1, |at| at.line() as u32);
            let cause = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
            let message = format!(
                "this is not valid YAML: {cause}; \
                 check the indentation (spaces, not tabs), colons and quotes"
            );
            report.error_at(line.max(1), message);
            None
        }
    }
}

fn to_node(parsed: Spanned<Parsed>, file_text: &str, report: &mut Report) -> Node {
    let line = (parsed.referenced.line() as u32).max(1);
    let shape = match parsed.value {
        Parsed::Null => Shape::Empty,
        Parsed::Text(text) => Shape::Text(variables::expand(&text, line, report)),
        Parsed::NumberOrBoolean(printed) => match as_typed(&parsed.defined, file_text) {
            Some(typed) => Shape::Text(typed.to_owned()),
            None => Shape::Text(printed),
        },
        Parsed::List(items) => {
            let mut nodes = Vec::with_capacity(items.len());
            for item in items {
                nodes.push(to_node(item, file_text, report));
            }
            Shape::List(nodes)
        }
        Parsed::Map(items) => {
            let mut pairs = Vec::with_capacity(items.len());
            for (key, value) in items {
                pairs.push(Pair {
                    key: key.value,
                    line: key.referenced.line() as u32,
                    value: to_node(value, file_text, report),
                });
            }
            Shape::Map(pairs)
        }
    };
    Node { line, shape }
}

/// A scalar's own characters, so that 00000005 and 1.10 stay as they are.
fn as_typed<'a>(defined_at: &serde_saphyr::Location, file_text: &'a str) -> Option<&'a str> {
    let span = defined_at.span();
    let start = span.byte_offset()?;
    let end = start + span.byte_len()?;
    let typed = file_text.get(start as usize..end as usize)?;
    (!typed.is_empty()).then_some(typed)
}

/// What the YAML parser makes of a value.
enum Parsed {
    Null,
    Text(String),
    /// As Rust prints it, which may not be as the user typed it.
    NumberOrBoolean(String),
    List(Vec<Spanned<Parsed>>),
    Map(Vec<(Spanned<String>, Spanned<Parsed>)>),
}

impl<'de> Deserialize<'de> for Parsed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ParsedVisitor)
    }
}

struct ParsedVisitor;

macro_rules! visit_number_or_boolean {
    ($method:ident, $type:ty) => {
        fn $method<E>(self, value: $type) -> Result<Parsed, E> {
            Ok(Parsed::NumberOrBoolean(value.to_string()))
        }
    };
}

impl<'de> Visitor<'de> for ParsedVisitor {
    type Value = Parsed;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value, a list or a map")
    }

    visit_number_or_boolean!(visit_bool, bool);
    visit_number_or_boolean!(visit_i64, i64);
    visit_number_or_boolean!(visit_u64, u64);
    visit_number_or_boolean!(visit_i128, i128);
    visit_number_or_boolean!(visit_u128, u128);
    visit_number_or_boolean!(visit_f64, f64);

    fn visit_str<E>(self, text: &str) -> Result<Parsed, E> {
        Ok(Parsed::Text(text.into()))
    }

    fn visit_unit<E>(self) -> Result<Parsed, E> {
        Ok(Parsed::Null)
    }

    fn visit_none<E>(self) -> Result<Parsed, E> {
        Ok(Parsed::Null)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Parsed, A::Error> {
        let mut items = Vec::new();
        let mut single_values = 0;
        while let Some(item) = list.next_element::<Spanned<Parsed>>()? {
            single_values += usize::from(!matches!(item.value, Parsed::Map(_)));
            if single_values > MOST_VALUES_IN_A_LIST {
                let message = format!("a list has over {MOST_VALUES_IN_A_LIST} single values");
                return Err(serde::de::Error::custom(message));
            }
            items.push(item);
        }
        Ok(Parsed::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Parsed, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = map.next_entry()? {
            items.push(item);
        }
        Ok(Parsed::Map(items))
    }
}
