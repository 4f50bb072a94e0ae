//! Lists, for each crate that can hold a pipeline, a digest of the libraries that it is built with.

#[path = "build/lock_file.rs"]
mod lock_file;

use std::error::Error;
use std::path::PathBuf;
use std::{env, fs};

use lock_file::LockFile;

const ENGINE: &str = env!("CARGO_PKG_NAME");

fn main() -> Result<(), Box<dyn Error>> {
    let (path, lock) = find().ok_or("cannot find the Cargo.lock of this build")?;
    println!("cargo::rerun-if-changed={}", path.display());

    let by_crate = lock.users_of(ENGINE).map(|name| {
        let digest = lock.digest(|package| package == name);
        (name.replace('-', "_"), digest)
    });
    let code = format!(
        "const ALL: &str = {:?};\nconst BY_CRATE: &[(&str, &str)] = &{:?};\n",
        lock.digest(|_| true),
        Vec::from_iter(by_crate),
    );

    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("Cargo set no OUT_DIR")?);
    Ok(fs::write(out.join("libraries.rs"), code)?)
}

/// Cargo does not say which workspace it is building. That is above the build folder or above where
/// Cargo was started, or else it is this crate's own.
fn find() -> Option<(PathBuf, LockFile)> {
    let starts = ["OUT_DIR", "PWD", "CARGO_MANIFEST_DIR"].map(env::var_os);
    let starts = Vec::from_iter(starts.into_iter().flatten().map(PathBuf::from));

    let mut folders = starts.iter().flat_map(|start| start.ancestors());
    folders.find_map(|folder| {
        let path = folder.join("Cargo.lock");
        let lock = LockFile::parse(&fs::read_to_string(&path).ok()?)?;

        lock.has(ENGINE).then_some((path, lock))
    })
}
