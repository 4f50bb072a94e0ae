//! `alcedo ls`.

use std::process::ExitCode;

use alcedo_cas::{Cas, Digest, Error, Format, Link, NodeHeader, Root};
use alcedo_engine::History;
use anyhow::Result;
use serde_json::json;

use crate::app::App;
use crate::console::{self, print, print_json};
use crate::site::{SiteFlags, failures_in};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A digest, channel, pack or built path. With none, the channels and pins are listed
    root: Option<String>,

    #[command(flatten)]
    site: SiteFlags,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    match args.root {
        None => channels(app, &args.site.open(app)?.cas)?,
        Some(name) => {
            let (cas, digest) = args.site.locate(app, &name)?;
            match cas.header(digest)? {
                header if header.kind == Root::KIND => assets(app, &cas, digest)?,
                header => links(app, &cas, digest, &header)?,
            }
        }
    }

    Ok(ExitCode::SUCCESS)
}

fn channels(app: &App, cas: &Cas) -> Result<()> {
    let mut rows = Vec::new();

    for channel in cas.refs().channels()? {
        let root = match cas.refs().get(&channel) {
            Err(error @ Error::DamagedRef(_)) => {
                console::say(format_args!("warning: {error}"));
                continue;
            }
            root => root?,
        };
        let Some(root) = root.filter(|_| !channel.is_internal()) else {
            continue;
        };
        let origin = History::open(cas, &channel).map(|history| history.origin().to_owned());

        if !app.json {
            print(format_args!(
                "{root}  {channel:<24} {}",
                origin.as_deref().unwrap_or("")
            ));
        }
        rows.push(json!({ "channel": channel.as_str(), "root": root, "origin": origin }));
    }

    if app.json {
        print_json(&json!({ "channels": rows }));
    } else if rows.is_empty() {
        console::say("the store has no channels yet; `alcedo build PATH` makes one");
    }
    Ok(())
}

fn assets(app: &App, cas: &Cas, digest: Digest) -> Result<()> {
    let root: Root = cas.get_node(digest)?;
    let assets = root.entries(cas)?;

    if app.json {
        let quality = root.labels.get("quality");
        let (errors, stale) = (root.count(Root::ERRORS), root.count(Root::STALE));
        print_json(&json!({
            "root": digest, "quality": quality, "errors": errors, "stale": stale, "assets": assets,
        }));
    } else {
        if let Some(failures) = failures_in(&root) {
            console::say(format_args!("warning: this root {failures}"));
        }
        for asset in assets {
            print(format_args!(
                "{}  {:<9} {}",
                asset.digest, asset.kind, asset.name
            ));
        }
    }
    Ok(())
}

fn links(app: &App, cas: &Cas, digest: Digest, header: &NodeHeader) -> Result<()> {
    let mut links = Vec::new();
    for &link in &header.links {
        let kind = match link {
            Link::Node(node) => cas.header(node)?.kind,
            Link::Blob(_) => "blob".to_owned(),
        };
        links.push((link.digest(), kind));
    }

    let NodeHeader { kind, version, .. } = header;
    if app.json {
        let links = links
            .iter()
            .map(|(digest, kind)| json!({ "digest": digest, "kind": kind }));
        let links: Vec<_> = links.collect();
        print_json(&json!({ "digest": digest, "kind": kind, "version": version, "links": links }));
    } else {
        print(format_args!(
            "a {kind} of format version {version}, which links to:"
        ));
        for (digest, kind) in links {
            print(format_args!("{digest}  {kind}"));
        }
    }
    Ok(())
}
