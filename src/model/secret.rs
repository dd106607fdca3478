//! A password or a token, which no log or message can show by accident.

use std::fmt;
use std::str::FromStr;

use subtle::ConstantTimeEq;

#[derive(Clone, PartialEq, Eq, schemars::JsonSchema)]
pub struct Secret(String);

impl Secret {
    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// Takes the same time however much of `offered` is right.
    pub fn matches(&self, offered: &[u8]) -> bool {
        self.0.as_bytes().ct_eq(offered).into()
    }
}

impl FromStr for Secret {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.is_empty() {
            Err("it is empty; give a value or remove the key".into())
        } else {
            Ok(Self(text.into()))
        }
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(super::setting::MASK)
    }
}
