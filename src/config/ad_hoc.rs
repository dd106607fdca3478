//! A meter that the command line describes. It is checked just as one in a file is.

use std::path::Path;
use std::sync::Arc;

use super::defaults::Defaults;
use super::file::MeterSection;
use super::links::Links;
use super::meters::Meters;
use super::node::{Node, Pair};
use super::report::{NO_LINE, Problems, Report};
use super::section::{FromNode, Located};
use crate::collector::MeterSettings;
use crate::link::LinkSettings;

#[derive(Default)]
pub struct AdHoc {
    /// Keys of a meter's section, with their values.
    pub keys: Vec<(&'static str, String)>,
    /// What would stand under its `options`.
    pub options: Vec<(String, String)>,
}

impl AdHoc {
    pub fn build(self) -> Result<(LinkSettings, Arc<MeterSettings>), Problems> {
        let mut report = Report::new(Path::new("command line"));
        let defaults = Defaults::default();
        let mut links = Links::new(&defaults);
        if let Some(section) = MeterSection::from_node(&self.into_node(), &mut report) {
            let meter = Located {
                value: section,
                location: report.location(NO_LINE),
            };
            Meters::new(&defaults).add(&meter, &mut links, &mut report);
        }
        // Warnings are about a running gateway, and a single command has no use for them.
        if report.error_count() == 0
            && let Some(link) = links.all().last()
            && let Some(meter) = link.value.meters.last()
        {
            return Ok((link.value.settings.clone(), meter.clone()));
        }
        Err(report.into_problems())
    }

    fn into_node(self) -> Node {
        let mut options = Vec::new();
        for (key, value) in self.options {
            options.push(Pair::on_one_line(key, Node::text(NO_LINE, value)));
        }
        let mut pairs = Vec::new();
        for (key, value) in self.keys {
            pairs.push(Pair::on_one_line(key, Node::text(NO_LINE, value)));
        }
        pairs.push(Pair::on_one_line("options", Node::map(NO_LINE, options)));
        Node::map(NO_LINE, pairs)
    }
}
