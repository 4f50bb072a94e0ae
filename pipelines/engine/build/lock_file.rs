//! What a `Cargo.lock` says of the libraries below a package.

use std::collections::BTreeSet;

use sha2::{Digest, Sha256};
use toml::{Table, Value};

pub(crate) struct LockFile(Vec<Package>);

struct Package {
    name: String,
    version: String,
    /// A registry's checksum, or a repository and its commit. A crate of the workspace has neither.
    origin: Option<String>,
    /// Each is a name and, if several packages have that name, a version.
    dependencies: Vec<String>,
}

impl LockFile {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let table: Table = text.parse().ok()?;
        let packages = table.get("package")?.as_array()?.iter().map(Package::parse);

        packages.collect::<Option<_>>().map(Self)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|package| package.name == name)
    }

    pub(crate) fn users_of<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let uses = move |it: &&Package| it.needs().any(|(needed, _)| needed == name);

        self.0.iter().filter(uses).map(|it| it.name.as_str())
    }

    /// The digest of all libraries that the packages with the accepted names lead to.
    pub(crate) fn digest(&self, accept: impl Fn(&str) -> bool) -> String {
        let mut waiting = Vec::from_iter(self.0.iter().filter(|it| accept(&it.name)));
        let mut reached = BTreeSet::new();

        while let Some(package) = waiting.pop() {
            if !reached.insert((&package.name, &package.version, &package.origin)) {
                continue;
            }

            for (name, version) in package.needs() {
                let named = self.0.iter().filter(|it| it.name == name);
                waiting.extend(named.filter(|it| version.is_none_or(|one| one == it.version)));
            }
        }

        let mut hasher = Sha256::new();
        for (name, version, origin) in reached {
            if let Some(origin) = origin {
                hasher.update(format!("{name} {version} {origin}\n"));
            }
        }
        hex::encode(&hasher.finalize()[..16])
    }
}

impl Package {
    fn parse(table: &Value) -> Option<Self> {
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let field = |key: &str| table.get(key).and_then(text);
        let dependencies = table.get("dependencies").and_then(Value::as_array);

        Some(Self {
            name: field("name")?,
            version: field("version")?,
            origin: field("checksum").or_else(|| field("source")),
            dependencies: dependencies
                .into_iter()
                .flatten()
                .filter_map(text)
                .collect(),
        })
    }

    fn needs(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        self.dependencies.iter().filter_map(|dependency| {
            let mut words = dependency.split(' ');
            Some((words.next()?, words.next()))
        })
    }
}
