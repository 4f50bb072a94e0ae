//! The channels, and the roots that each has had.

use alcedo_cas::Channel;
use alcedo_engine::History;
use alcedo_service::page::Refusal;
use serde_json::{Value, json};

use crate::Result;
use crate::query::{Query, listing};
use crate::site::Site;

pub(super) fn list(site: &Site, query: &Query) -> Result<Value> {
    let (cas, window) = (site.cas(), query.window()?);

    let mut names = cas.refs().channels()?;
    let has_default = names.contains(&site.bulletin.named(Channel::default()).stored);
    names.retain(|name| !name.is_internal() && *name != Channel::default());
    names.splice(..0, has_default.then(Channel::default));

    let items = site.library.each(window.of(&names), |name| {
        let channel = site.bulletin.named(name.clone());
        let root = cas.refs().get(&channel.stored)?;
        let node = root.and_then(|root| site.library.root(root).ok());

        Ok(json!({
            "channel": name.as_str(),
            "root": root,
            "assets": node.as_ref().map(|it| it.len()),
            "quality": node.as_ref().and_then(|it| it.labels.get("quality")),
            "origin": History::origin_of(cas, &channel.built),
        }))
    })?;
    Ok(listing(names.len(), items))
}

/// The page shows a row for each. `alcedo channel history` lists them all.
const MAX_FORMER_ROOTS: usize = 100;

pub(super) fn history(site: &Site, query: &Query) -> Result<Value> {
    let channel = site.channel(query)?.stored;
    let Some(root) = site.cas().refs().get(&channel)? else {
        let why = format!("nothing has been published to {channel}");
        return Err(Refusal::not_found(why));
    };

    let mut former = site.cas().history(&channel)?;
    former.truncate(MAX_FORMER_ROOTS);
    Ok(json!({ "root": root, "former": former }))
}
