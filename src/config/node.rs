//! A file as a tree whose scalars are still the user's text, each with its line. A YAML file and
//! a row of a meter list both become one, and so are checked alike.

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
    Map(Vec<Pair>),
}

/// A key of a map, and its value.
#[derive(Clone, Debug)]
pub struct Pair {
    pub key: String,
    /// The key's own. Its value may begin on a later one.
    pub line: u32,
    pub value: Node,
}

impl Node {
    pub fn text(line: u32, text: impl Into<String>) -> Self {
        Self {
            line,
            shape: Shape::Text(text.into()),
        }
    }

    pub fn map(line: u32, pairs: Vec<Pair>) -> Self {
        Self {
            line,
            shape: Shape::Map(pairs),
        }
    }
}

impl Pair {
    pub fn on_one_line(key: impl Into<String>, value: Node) -> Self {
        Self {
            key: key.into(),
            line: value.line,
            value,
        }
    }
}
