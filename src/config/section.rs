//! Reads typed values from the tree, noting every fault instead of stopping at the first.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::node::{Node, Pair, Shape};
use super::report::{Location, Report};
use crate::model::names::unknown;

pub trait FromNode: Sized + JsonSchema {
    /// Whether an environment variable may stand for it.
    const IS_SCALAR: bool = false;
    /// Whether the key alone, with nothing after it, counts as given.
    const MAY_BE_EMPTY: bool = false;

    /// `None` after noting why not.
    fn from_node(node: &Node, report: &mut Report) -> Option<Self>;
}

/// A value and where it was written.
#[derive(Clone, Debug)]
pub struct Located<T> {
    pub value: T,
    pub location: Location,
}

/// A field of a section, for a reader that does not care where it was written.
pub trait OptionalKey<T> {
    fn get(&self) -> Option<&T>;

    fn or_default(&self) -> T
    where
        T: Clone + Default,
    {
        self.get().cloned().unwrap_or_default()
    }
}

impl<T> OptionalKey<T> for Option<Located<T>> {
    fn get(&self) -> Option<&T> {
        self.as_ref().map(|located| &located.value)
    }
}

/// Declares a map with fixed keys. Its reader and its JSON Schema both come from this one
/// declaration, and `as` gives its name in the schema. A key is described there by its doc comment,
/// or by `#[description = ..]` where the text is computed.
///
/// A field is `None` when its key is missing or wrong; `wrong_keys` lists those of the second kind.
macro_rules! section {
    (
        pub struct $type:ident as $schema_name:literal requires [$($required:ident),*] {
            $(
                $(#[doc = $doc:literal])*
                $(#[description = $description:expr])?
                $field:ident: $value:ty,
            )+
        }
    ) => {
        #[derive(Default)]
        pub struct $type {
            $(
                $(#[doc = $doc])*
                pub $field: Option<$crate::config::section::Located<$value>>,
            )+
            pub wrong_keys: Vec<&'static str>,
        }

        impl $type {
            pub const KEYS: &'static [&'static str] =
                &[$($crate::config::section::key_of(stringify!($field))),+];
            const REQUIRED_KEYS: &'static [&'static str] =
                &[$($crate::config::section::key_of(stringify!($required))),*];
        }

        impl $crate::config::section::FromNode for $type {
            const MAY_BE_EMPTY: bool = true;

            fn from_node(
                node: &$crate::config::node::Node,
                report: &mut $crate::config::report::Report,
            ) -> Option<Self> {
                use $crate::config::section::{
                    key_of, note_missing_keys, note_unknown_key, pairs_of, read_value,
                };

                let pairs = pairs_of(node, report)?;
                let mut section = Self::default();
                for pair in pairs {
                    $(
                        let key = key_of(stringify!($field));
                        if pair.key == key {
                            section.$field = read_value(pair, report);
                            if section.$field.is_none() {
                                section.wrong_keys.push(key);
                            }
                            continue;
                        }
                    )+
                    note_unknown_key(pair, Self::KEYS, report);
                }
                note_missing_keys(node.line, pairs, Self::REQUIRED_KEYS, report);
                Some(section)
            }
        }

        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                $schema_name.into()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                use $crate::config::section::{key_of, key_schema};

                let mut properties = serde_json::Map::new();
                $(
                    let description = [$($doc,)* $($description.as_str())?].concat();
                    let schema = key_schema::<$value>(generator, &description);
                    properties.insert(key_of(stringify!($field)).into(), schema.into());
                )+
                schemars::json_schema!({
                    "type": "object",
                    "properties": properties,
                    "required": Self::REQUIRED_KEYS,
                    "additionalProperties": false
                })
            }
        }
    };
}
pub(super) use section;

/// The key that a field stands for: `r#type` is `type`.
pub const fn key_of(field: &'static str) -> &'static str {
    if matches!(field.as_bytes(), [b'r', b'#', ..]) {
        field.split_at(2).1
    } else {
        field
    }
}

pub fn pairs_of<'a>(node: &'a Node, report: &mut Report) -> Option<&'a [Pair]> {
    match &node.shape {
        Shape::Map(pairs) => Some(pairs),
        Shape::Empty => Some(&[]),
        Shape::Text(_) | Shape::List(_) => {
            let message = "keys with values are expected here, as in `key: value`";
            report.error_at(node.line, message);
            None
        }
    }
}

pub fn read_value<T: FromNode>(pair: &Pair, report: &mut Report) -> Option<Located<T>> {
    let Pair { key, line, .. } = pair;
    let is_empty = matches!(pair.value.shape, Shape::Empty);
    if is_empty && !T::MAY_BE_EMPTY {
        let message = format!("`{key}` has no value; give one or remove the key");
        report.error_at(*line, message);
        return None;
    }
    // What an empty section lacks is shown on the line of its key.
    let empty = Node {
        line: *line,
        shape: Shape::Empty,
    };
    let node = if is_empty { &empty } else { &pair.value };
    let value = if T::IS_SCALAR {
        report.about_key(key, |report| T::from_node(node, report))?
    } else {
        T::from_node(node, report)?
    };
    Some(Located {
        value,
        location: report.location(*line),
    })
}

pub fn note_unknown_key(pair: &Pair, known: &[&str], report: &mut Report) {
    report.error_at(pair.line, unknown("key", &pair.key, known.iter().copied()));
}

pub fn note_missing_keys(line: u32, pairs: &[Pair], required: &[&str], report: &mut Report) {
    for key in required {
        if !pairs.iter().any(|pair| pair.key == *key) {
            report.error_at(line, format!("`{key}` is missing here; add it"));
        }
    }
}

/// An environment variable may stand for a scalar, and anything else may be left empty.
pub fn key_schema<T: FromNode>(generator: &mut SchemaGenerator, description: &str) -> Schema {
    let schema = generator.subschema_for::<T>();
    let alternative = if T::IS_SCALAR {
        json_schema!({"type": "string", "pattern": "\\$\\{.+\\}"})
    } else {
        json_schema!({"type": "null"})
    };
    json_schema!({"description": description.trim(), "anyOf": [schema, alternative]})
}

impl<T: FromNode> FromNode for Vec<Located<T>> {
    const MAY_BE_EMPTY: bool = !T::IS_SCALAR;

    fn from_node(node: &Node, report: &mut Report) -> Option<Self> {
        match &node.shape {
            Shape::Empty => Some(Vec::new()),
            Shape::List(items) => Some(read_items(items, report)),
            Shape::Text(text) if T::IS_SCALAR => {
                Some(read_items(&words_of(text, node.line), report))
            }
            Shape::Text(_) | Shape::Map(_) => {
                let message = "a list is expected here; begin each item with `- `";
                report.error_at(node.line, message);
                None
            }
        }
    }
}

/// In a table's cell, or for short, a list of scalars may be written as one text.
fn words_of(text: &str, line: u32) -> Vec<Node> {
    text.split([',', ';', ' ', '|', '[', ']'])
        .filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case("none"))
        .map(|word| Node::text(line, word))
        .collect()
}

/// Those that are wrong are noted and left out.
fn read_items<T: FromNode>(items: &[Node], report: &mut Report) -> Vec<Located<T>> {
    let mut values = Vec::new();
    for item in items {
        if let Some(value) = T::from_node(item, report) {
            let location = report.location(item.line);
            values.push(Located { value, location });
        }
    }
    values
}

impl<T: JsonSchema> JsonSchema for Located<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// A map whose keys the user chooses.
pub struct Named<T>(Vec<(String, Located<T>)>);

impl<T> Named<T> {
    /// In the order of the file.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Located<T>)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl<T: FromNode> FromNode for Named<T> {
    const MAY_BE_EMPTY: bool = true;

    fn from_node(node: &Node, report: &mut Report) -> Option<Self> {
        let mut named = Vec::new();
        for pair in pairs_of(node, report)? {
            if let Some(value) = read_value(pair, report) {
                named.push((pair.key.clone(), value));
            }
        }
        Some(Self(named))
    }
}

impl<T: JsonSchema> JsonSchema for Named<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("Named{}", T::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({"type": "object", "additionalProperties": generator.subschema_for::<T>()})
    }
}
