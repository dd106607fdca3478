//! The keys that several sections have: `allow`, and `cert_file` with `key_file`.

use std::path::Path;

use ipnet::IpNet;

use super::report::Report;
use super::scalars::{Network, Text};
use super::section::Located;
use crate::outputs::tls::KeyPair;

/// Empty where the key is missing, which allows everyone.
pub fn allowed_networks(
    allow: &Option<Located<Vec<Located<Network>>>>,
    report: &mut Report,
) -> Vec<IpNet> {
    let Some(allow) = allow else {
        return Vec::new();
    };
    if allow.value.is_empty() {
        let message = "`allow` lists no network; name one, or remove the key to allow all";
        report.error(&allow.location, message);
    }
    allow.value.iter().map(|network| network.value.0).collect()
}

pub fn key_pair(
    cert_file: &Option<Located<Text>>,
    key_file: &Option<Located<Text>>,
    folder: &Path,
    report: &mut Report,
) -> Option<KeyPair> {
    match (cert_file, key_file) {
        (None, None) => None,
        (Some(cert_file), Some(key_file)) => {
            let cert_path = folder.join(&cert_file.value.0);
            let key_path = folder.join(&key_file.value.0);
            report.accept(&cert_file.location, KeyPair::read(&cert_path, &key_path))
        }
        (Some(only), None) | (None, Some(only)) => {
            let message = "`cert_file` and `key_file` go together; give both";
            report.error(&only.location, message);
            None
        }
    }
}
