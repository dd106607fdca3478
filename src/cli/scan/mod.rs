//! `heatgate scan`.

mod args;
mod findings;
mod line_settings;
mod results;
mod search;

pub use args::Args;

use super::config_file::load_config;
use super::failure::Failure;
use super::remote::RemoteLink;
use crate::config::{Config, Link};
use crate::link::{LinkUrl, Tracer};
use findings::Findings;
use search::Search;

pub async fn run(args: Args, tracer: Option<Tracer>) -> Result<(), Failure> {
    let link = link_to_scan(&args, tracer.as_ref())?;
    let candidates = line_settings::to_try(&link.url, &args)?;
    if candidates.len() > 1 {
        eprintln!(
            "trying {} line settings; --baud, --stop-bits and --framing make them fewer",
            candidates.len()
        );
    }

    let mut findings = Findings::new(args.addresses.count());
    if let Some(remote) = &link.remote {
        for address in args.addresses.iter() {
            if let Some(found) = remote.probe(address).await? {
                findings.add(&link.url, found);
            }
            findings.bar.inc(1);
        }
    } else {
        let search = Search::new(&args, tracer, &mut findings);
        search.run(&candidates).await?;
    }
    results::write(&findings.finish()?, &args.output)
}

struct ScannedLink {
    url: LinkUrl,
    /// `Some` while a gateway holds it.
    remote: Option<RemoteLink>,
}

fn link_to_scan(args: &Args, tracer: Option<&Tracer>) -> Result<ScannedLink, Failure> {
    let typed_url = args.link.parse::<LinkUrl>();
    if let Some(path) = &args.config {
        let config = load_config(path)?;
        if let Some(link) = find_link(&config, &args.link) {
            let remote = RemoteLink::if_held(&config, link, tracer)?;
            // A gateway scans with the link's own settings, whatever was typed.
            let url = match typed_url {
                Ok(typed_url) if remote.is_none() => typed_url,
                _ => link.settings.url.clone(),
            };
            return Ok(ScannedLink { url, remote });
        }
    }
    let url = typed_url.map_err(Failure::usage)?;
    Ok(ScannedLink { url, remote: None })
}

/// A URL names the link on the same port, whatever its settings.
fn find_link<'a>(config: &'a Config, name_or_url: &str) -> Option<&'a Link> {
    let endpoint = name_or_url.parse::<LinkUrl>().map(|url| url.endpoint);
    config.links.iter().find(|link| {
        link.settings.name == name_or_url || endpoint.as_ref() == Ok(&link.settings.url.endpoint)
    })
}
