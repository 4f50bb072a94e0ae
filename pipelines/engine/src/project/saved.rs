//! A project's records in the store, in pages, so that an edit rewrites one page.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Included, Unbounded};

use alcedo_cas::{Cas, Channel, Digest, Format, Link, Result};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::record::Record;
use crate::{ConfigFile, Quality, Source, SourcePath};

/// A page that has grown to twice this many records is cut into pages of this many.
const PAGE_RECORDS: usize = 128;

/// What holds for all of a project's records.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Facts {
    pub(crate) origin: String,
    pub(crate) quality: Quality,
    pub(crate) target: Option<String>,
    /// `alcedo.toml`, and the path from its folder to the project's.
    pub(crate) config: Option<(Source, SourcePath)>,
    /// The hash of all that every plan depends on.
    pub(crate) context: Digest,
    pub(crate) root: Digest,
}

impl Facts {
    /// Those of `channel`, without reading its records.
    pub(crate) fn load(cas: &Cas, channel: &Channel) -> Option<Self> {
        let digest = cas.refs().get(&channel.records()).ok()??;

        Some(cas.get_node::<Top>(digest).ok()?.facts)
    }

    pub(crate) fn config(&self) -> Option<ConfigFile> {
        let (source, prefix) = self.config.clone()?;

        Some(ConfigFile::new(source, prefix))
    }
}

/// A project's records, as of one root.
pub(crate) struct Saved {
    pub(crate) facts: Facts,
    pub(crate) records: BTreeMap<SourcePath, Record>,
    pub(super) shelf: Shelf,
}

/// What this process knows of the stored records.
#[derive(Default)]
pub(super) struct Shelf {
    /// The top node, and what it says.
    top: Option<(Digest, Facts)>,
    pages: Pages,
}

/// Each page by the least path that belongs on it. That of the first is the empty path.
type Pages = BTreeMap<SourcePath, Digest>;

#[derive(Serialize, Deserialize)]
struct Top {
    facts: Facts,
    pages: Pages,
}

impl Format for Top {
    const KIND: &'static str = "records";
    const VERSION: u32 = 2;

    /// Records keep only their root alive. All else that they mention is checked before it is used.
    fn links(&self) -> Vec<Link> {
        let nodes = self.pages.values().chain([&self.facts.root]);

        nodes.copied().map(Link::Node).collect()
    }
}

#[derive(Serialize, Deserialize)]
struct Page(Vec<(SourcePath, Record)>);

impl Format for Page {
    const KIND: &'static str = "records-page";
    const VERSION: u32 = 1;

    fn links(&self) -> Vec<Link> {
        Vec::new()
    }
}

impl Saved {
    /// The records of `channel`. They are a cache, so any that cannot be read count as none.
    pub(crate) fn load(cas: &Cas, channel: &Channel) -> Option<Self> {
        let digest = cas.refs().get(&channel.records()).ok()??;
        let Top { facts, pages } = cas.get_node(digest).ok()?;

        let read = |(_, page): (_, &Digest)| cas.get_node(*page).ok();
        let paged: Vec<Page> = pages.par_iter().map(read).collect::<Option<_>>()?;
        let records = paged.into_iter().flat_map(|page| page.0);

        let top = Some((digest, facts.clone()));
        Some(Self {
            facts,
            records: records.collect(),
            shelf: Shelf { top, pages },
        })
    }
}

impl Shelf {
    /// Stores `records`, which differ from the stored ones at most at the paths `changed`.
    pub(super) fn save<'a>(
        &mut self,
        cas: &Cas,
        channel: &Channel,
        facts: Facts,
        records: &BTreeMap<SourcePath, Record>,
        changed: impl Iterator<Item = &'a SourcePath>,
    ) -> Result<()> {
        let mut dirty = BTreeSet::from_iter(changed.map(|path| self.page_of(path)));
        let current = cas.root_to_replace(&channel.records())?;

        match &self.top {
            Some((top, old)) if Some(*top) == current => {
                if dirty.is_empty() && *old == facts {
                    return Ok(());
                }
            }
            // With the ref elsewhere, nothing has kept these pages from garbage collection.
            _ => dirty.extend(self.lost_pages(cas)?),
        }
        dirty.extend(self.pages.is_empty().then(SourcePath::default));

        let mut top = Top {
            pages: self.rewritten(cas, records, &dirty)?,
            facts,
        };
        let digest = cas.put_node(&top)?;
        cas.publish(&channel.records(), digest)?;

        self.pages = std::mem::take(&mut top.pages);
        self.top = Some((digest, top.facts));
        Ok(())
    }

    /// The top node and then the pages, if the records that were last stored are those of `root`.
    pub(super) fn nodes_for(&self, root: Digest) -> Option<Vec<Digest>> {
        let (top, _) = self.top.as_ref().filter(|(_, facts)| facts.root == root)?;

        Some(
            [top]
                .into_iter()
                .chain(self.pages.values())
                .copied()
                .collect(),
        )
    }

    fn page_of(&self, path: &SourcePath) -> SourcePath {
        let page = self.pages.range::<SourcePath, _>(..=path).next_back();

        page.map(|(start, _)| start.clone()).unwrap_or_default()
    }

    fn lost_pages(&self, cas: &Cas) -> Result<Vec<SourcePath>> {
        let lost = cas.missing(&Vec::from_iter(self.pages.values().copied()))?;
        let pages = self.pages.iter().filter(|(_, page)| lost.contains(page));

        Ok(pages.map(|(start, _)| start.clone()).collect())
    }

    fn rewritten(
        &self,
        cas: &Cas,
        records: &BTreeMap<SourcePath, Record>,
        dirty: &BTreeSet<SourcePath>,
    ) -> Result<Pages> {
        let mut pages = self.pages.clone();

        for start in dirty {
            let mut later = self
                .pages
                .range::<SourcePath, _>((Excluded(start), Unbounded));
            let end = later.next().map_or(Unbounded, |(next, _)| Excluded(next));
            let held = Vec::from_iter(records.range::<SourcePath, _>((Included(start), end)));

            pages.remove(start);
            pages.extend(write_pages(cas, start, &held)?);
        }

        Ok(pages)
    }
}

fn write_pages(
    cas: &Cas,
    start: &SourcePath,
    records: &[(&SourcePath, &Record)],
) -> Result<Vec<(SourcePath, Digest)>> {
    let write = |records: &[(&SourcePath, &Record)]| {
        let owned = records.iter().map(|&(path, it)| (path.clone(), it.clone()));

        cas.put_node(&Page(owned.collect()))
    };

    match records.len() {
        0 if !start.as_str().is_empty() => Ok(Vec::new()),
        count if count < 2 * PAGE_RECORDS => Ok(vec![(start.clone(), write(records)?)]),
        _ => (records.par_chunks(PAGE_RECORDS).enumerate())
            .map(|(index, page)| {
                let start = if index == 0 { start } else { page[0].0 };
                Ok((start.clone(), write(page)?))
            })
            .collect(),
    }
}
