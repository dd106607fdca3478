//! Reads typed values from the tree, noting every fault instead of stopping at the first.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};

use super::node::{Node, Shape};
use super::report::{Place, Report};

pub trait Read: Sized + JsonSchema {
    /// Whether an environment variable may stand for it.
    const IS_SCALAR: bool = false;
    /// Whether the key alone, with nothing after it, counts as given.
    const MAY_BE_EMPTY: bool = false;

    /// `None` after noting why not.
    fn read(node: &Node, report: &mut Report) -> Option<Self>;
}

/// A value and where it was written.
#[derive(Clone, Debug)]
pub struct At<T> {
    pub value: T,
    pub place: Place,
}

pub trait Given<T> {
    fn get(&self) -> Option<&T>;

    fn or_default(&self) -> T
    where
        T: Clone + Default,
    {
        self.get().cloned().unwrap_or_default()
    }
}

impl<T> Given<T> for Option<At<T>> {
    fn get(&self) -> Option<&T> {
        self.as_ref().map(|at| &at.value)
    }
}

pub fn field<T: Read>(key: &str, line: u32, node: &Node, report: &mut Report) -> Option<At<T>> {
    if matches!(node.shape, Shape::Empty) && !T::MAY_BE_EMPTY {
        report.error_at(
            line,
            format!("`{key}` has no value; give one or remove the key"),
        );
        return None;
    }
    let node = if matches!(node.shape, Shape::Empty) {
        &Node {
            line,
            shape: Shape::Empty,
        }
    } else {
        node
    };
    Some(At {
        value: report.about(key, T::IS_SCALAR, |report| T::read(node, report))?,
        place: report.place(line),
    })
}

pub fn entries<'a>(node: &'a Node, report: &mut Report) -> Option<&'a [(String, u32, Node)]> {
    match &node.shape {
        Shape::Map(entries) => Some(entries),
        Shape::Empty => Some(&[]),
        _ => {
            report.error_at(
                node.line,
                "keys with values are expected here, as in `key: value`",
            );
            None
        }
    }
}

pub fn property<T: Read>(generator: &mut SchemaGenerator, description: &str) -> Schema {
    let schema = generator.subschema_for::<T>();
    let other = if T::IS_SCALAR {
        json_schema!({"type": "string", "pattern": "\\$\\{.+\\}"})
    } else {
        json_schema!({"type": "null"})
    };
    json_schema!({"description": description.trim(), "anyOf": [schema, other]})
}

/// Declares a map with fixed keys. Its reader and its JSON Schema both come from this one declaration. A field is
/// `None` when it is missing or wrong; `wrong` lists the keys of the second kind.
macro_rules! section {
    ($(#[doc = $about:literal])* pub struct $type:ident requirements [$($required:ident),*] {
        $($(#[doc = $doc:literal])* $key:ident: $value:ty,)+
    }) => {
        $(#[doc = $about])*
        #[derive(Default)]
        pub struct $type {
            $($(#[doc = $doc])* pub $key: Option<$crate::config::section::At<$value>>,)+
            pub wrong: Vec<&'static str>,
        }

        impl $type {
            pub const KEYS: &'static [&'static str] = &[$($crate::config::section::key(stringify!($key))),+];
        }

        impl $crate::config::section::Read for $type {
            const MAY_BE_EMPTY: bool = true;

            fn read(node: &$crate::config::node::Node, report: &mut $crate::config::report::Report) -> Option<Self> {
                use $crate::config::section::{entries, field, key};
                let (mut section, entries) = (Self::default(), entries(node, report)?);
                for (name, line, value) in entries {
                    $(if name == key(stringify!($key)) {
                        section.$key = field(name, *line, value, report);
                        section.wrong.extend(section.$key.is_none().then_some(key(stringify!($key))));
                        continue;
                    })+
                    report.error_at(*line, $crate::model::names::unknown("key", name, Self::KEYS.iter().copied()));
                }
                let required: &[&str] = &[$(key(stringify!($required))),*];
                for missing in required.iter().filter(|required| entries.iter().all(|(name, ..)| name != *required)) {
                    report.error_at(node.line, format!("`{missing}` is missing here; add it"));
                }
                Some(section)
            }
        }

        impl schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                use $crate::config::section::{key, property};
                let mut properties = serde_json::Map::new();
                $(properties.insert(key(stringify!($key)).into(), property::<$value>(generator, concat!($($doc),*)).into());)+
                let required: &[&str] = &[$(key(stringify!($required))),*];
                schemars::json_schema!({"type": "object", "properties": properties, "required": required, "additionalProperties": false})
            }
        }
    };
}
pub(super) use section;

/// The key that a field stands for: `r#type` is `type`.
pub const fn key(field: &'static str) -> &'static str {
    if matches!(field.as_bytes(), [b'r', b'#', ..]) {
        field.split_at(2).1
    } else {
        field
    }
}

/// In a table's cell, or for short, a list of scalars may be written as one text.
impl<T: Read> Read for Vec<At<T>> {
    const MAY_BE_EMPTY: bool = !T::IS_SCALAR;

    fn read(node: &Node, report: &mut Report) -> Option<Self> {
        let words: Vec<_>;
        let items = match &node.shape {
            Shape::List(items) => items,
            Shape::Empty => return Some(Vec::new()),
            Shape::Text(text) if T::IS_SCALAR => {
                let parts = text
                    .split([',', ';', ' ', '|', '[', ']'])
                    .filter(|word| !word.is_empty() && !word.eq_ignore_ascii_case("none"));
                words = parts.map(|word| Node::text(node.line, word)).collect();
                &words
            }
            _ => {
                report.error_at(
                    node.line,
                    "a list is expected here; begin each item with `- `",
                );
                return None;
            }
        };
        Some(
            items
                .iter()
                .filter_map(|item| {
                    Some(At {
                        value: T::read(item, report)?,
                        place: report.place(item.line),
                    })
                })
                .collect(),
        )
    }
}

impl<T: JsonSchema> JsonSchema for At<T> {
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
pub struct Named<T>(pub Vec<(String, At<T>)>);

impl<T: Read> Read for Named<T> {
    const MAY_BE_EMPTY: bool = true;

    fn read(node: &Node, report: &mut Report) -> Option<Self> {
        let named = entries(node, report)?
            .iter()
            .filter_map(|(key, line, value)| {
                Some((key.clone(), field(key, *line, value, report)?))
            });
        Some(Self(named.collect()))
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
