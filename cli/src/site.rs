//! The store that a command looks at, here or on a service, and the ways to name something in it.

mod prefix;

use std::path::Path;
use std::sync::Arc;

use alcedo_cas::{Cas, Channel, Digest, FormerRoot, LocalStore, Pack, Root};
use alcedo_engine::{Folder, History, SourcePath};
use alcedo_flags::WrongUsage;
use alcedo_proto::Credentials;
use alcedo_service::Remote;
use anyhow::{Context, Result, bail};

pub(crate) use self::prefix::Prefix;
use crate::app::App;
use crate::console::count;

#[derive(clap::Args)]
pub(crate) struct SiteFlags {
    /// Use the store of the service at this address
    #[arg(long, global = true, value_name = "URL")]
    pub(crate) server: Option<String>,
}

pub(crate) struct Site {
    /// For a service, a view of its store that is only for reading.
    pub(crate) cas: Cas,
    pub(crate) remote: Option<Remote>,
}

impl SiteFlags {
    pub(crate) fn open(&self, app: &App) -> Result<Site> {
        let Some(url) = &self.server else {
            let (cas, remote) = (app.cas()?, None);
            return Ok(Site { cas, remote });
        };

        let local = LocalStore::open(app.store_folder()?).context("cannot open the store")?;
        let remote = Remote::open(url, Credentials::from_env()?)?;

        Ok(Site {
            cas: remote.view(Arc::new(local))?,
            remote: Some(remote),
        })
    }

    /// As [`Site::locate`]. A pack needs no store.
    pub(crate) fn locate(&self, app: &App, name: &str) -> Result<(Cas, Digest)> {
        check_outputs(app, name)?;

        match Pack::is_pack(Path::new(name)) {
            true => open_pack(name),
            false => self.open(app)?.locate(name),
        }
    }

    /// As [`Self::locate`], but all of a service's root is downloaded first.
    pub(crate) fn fetch(&self, app: &App, name: &str) -> Result<(Cas, Digest)> {
        check_outputs(app, name)?;
        if Pack::is_pack(Path::new(name)) {
            return open_pack(name);
        }

        let (site, local) = (self.open(app)?, app.cas()?);
        let (_, root) = site.locate(name)?;

        if let Some(remote) = &site.remote {
            remote.download(root, &local)?;
        }
        Ok((local, root))
    }
}

impl Site {
    /// Finds what `name` means: a digest or its start, a pack, a channel, or a path that was built.
    /// Returns it with the store that holds it, which for a pack is the pack.
    pub(crate) fn locate(&self, name: &str) -> Result<(Cas, Digest)> {
        if Pack::is_pack(Path::new(name)) {
            return open_pack(name);
        }

        let digest = match name.parse() {
            Ok(digest) => digest,
            Err(_) => match self.find_channel(name)? {
                Some((_, root)) => root,
                None => self.complete(name)?,
            },
        };
        Ok((self.cas.clone(), digest))
    }

    /// The channel of this name, or else the one that stands for this path, and its root.
    pub(crate) fn find_channel(&self, name: &str) -> Result<Option<(Channel, Digest)>> {
        for channel in channels_named(name) {
            if let Some(root) = self.cas.refs().get(&channel)? {
                return Ok(Some((channel, root)));
            }
        }

        Ok(None)
    }

    /// The channels that hold roots.
    fn root_channels(&self) -> Result<Vec<Channel>> {
        let mut channels = self.cas.refs().channels()?;
        channels.retain(|channel| !channel.is_internal());

        Ok(channels)
    }

    fn complete(&self, name: &str) -> Result<Digest> {
        let prefix = name.parse::<Prefix>().ok();

        if self.remote.is_some() {
            let found = prefix.map(|it| it.among(self.published()?)).transpose()?;
            return found.flatten().with_context(|| {
                format!(
                    "the service has no channel {name:?}, and has published no digest that starts \
                     so; `alcedo ls --server URL` lists the channels"
                )
            });
        }

        if Path::new(name).exists() {
            bail!("{name} has not been built in this store; run `alcedo build` on it");
        }
        let Some(prefix) = prefix else {
            bail!(WrongUsage(format!(
                "{name:?} is not a digest, a channel, a pack or a path; `alcedo ls` lists what there is"
            )));
        };

        let found = prefix.among(self.cas.digests()?)?;
        found.with_context(|| format!("no digest in the store starts with {name}"))
    }

    /// A service does not list its store. This is each channel's root, its assets and its former roots.
    fn published(&self) -> Result<Vec<Digest>> {
        let mut digests = Vec::new();

        for channel in self.root_channels()? {
            digests.extend(self.former_roots(&channel)?.iter().map(|it| it.root));

            if let Some(root) = self.cas.refs().get(&channel)? {
                let assets = self.cas.get_node::<Root>(root)?.entries(&self.cas)?;
                digests.extend(assets.iter().map(|asset| asset.digest).chain([root]));
            }
        }

        Ok(digests)
    }

    /// The roots that a channel has left, the latest first.
    pub(crate) fn former_roots(&self, channel: &Channel) -> Result<Vec<FormerRoot>> {
        Ok(match &self.remote {
            Some(remote) => remote.history(channel)?,
            None => self.cas.history(channel)?,
        })
    }

    /// How the root of each channel was built, for those that were built and not only moved.
    pub(crate) fn builds(&self) -> Result<Vec<(Channel, History)>> {
        let open = |channel| History::open(&self.cas, &channel).map(|history| (channel, history));

        Ok(self.root_channels()?.into_iter().filter_map(open).collect())
    }

    /// The latest build of the channel or path `name`, or else one that gave the root that it means.
    pub(crate) fn build_of(&self, name: &str) -> Result<(Channel, History)> {
        let own = self.find_channel(name)?.and_then(|(channel, root)| {
            let history = History::open(&self.cas, &channel)?;
            (history.root() == root).then_some((channel, history))
        });
        if let Some(own) = own {
            return Ok(own);
        }

        // The channel of a watch, a pin or a digest has no records, but the one that was built does.
        let (_, root) = self.locate(name)?;
        let found = self.builds()?.into_iter().find(|it| it.1.root() == root);
        found.with_context(|| {
            format!("only the latest build of a channel or path is recorded, and {name} is none")
        })
    }
}

/// The digest that `name` stands for among the assets of a root: that of a name, or one that it starts.
pub(crate) fn find_asset(cas: &Cas, root: Digest, name: &str) -> Result<Option<Digest>> {
    let root: Root = cas.get_node(root)?;
    if let Some(asset) = root.find(cas, name)? {
        return Ok(Some(asset.digest));
    }

    match name.parse::<Prefix>() {
        Ok(prefix) => prefix.among(root.entries(cas)?.iter().map(|asset| asset.digest)),
        Err(_) => Ok(None),
    }
}

/// Fails if the command would overwrite the pack `name`, or a source of that channel or built path.
fn check_outputs(app: &App, name: &str) -> Result<()> {
    app.outputs.check(name.as_ref())?;
    if !app.outputs.replaces_any() || Pack::is_pack(name.as_ref()) {
        return Ok(());
    }

    let cas = app.cas()?;
    for build in channels_named(name).filter_map(|it| History::open(&cas, &it)) {
        let origin = Path::new(build.origin());
        let folder = origin.parent().filter(|_| origin.is_file());

        let place = |file: &SourcePath| (folder.unwrap_or(origin).join(file.as_str()), false);
        (app.outputs).check_sources(build.files().map(place).collect())?;
    }
    Ok(())
}

/// The channel of this name, and then the one that stands for this path.
fn channels_named(name: &str) -> impl Iterator<Item = Channel> {
    let of_path = Folder::channel_of(Path::new(name)).ok();

    name.parse().into_iter().chain(of_path)
}

/// What to tell somebody who uses a root whose build had errors.
pub(crate) fn failures_in(root: &Root) -> Option<String> {
    let failed = count(root.count(Root::ERRORS) as usize, "source");

    match (root.count(Root::ERRORS), root.count(Root::STALE)) {
        (0, _) => None,
        (_, 0) => Some(format!(
            "was built with {failed} failing, whose assets it lacks"
        )),
        (_, stale) => Some(format!(
            "was built with {failed} failing, and holds the last good assets of {stale}"
        )),
    }
}

/// Opens a pack, and returns the project's root in it.
fn open_pack(file: &str) -> Result<(Cas, Digest)> {
    let cas = Pack::open(&[file])?;
    let root = cas.refs().get(&Pack::project_channel())?;

    Ok((cas, root.context("the pack holds no project")?))
}
