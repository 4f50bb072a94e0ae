//! The identity of the libraries that a pipeline is built with, from `Cargo.lock`.

include!(concat!(env!("OUT_DIR"), "/libraries.rs"));

/// That of the crate which defines `T`. If no package has its name, every library counts.
pub(crate) fn of<T: ?Sized>() -> &'static str {
    let name = std::any::type_name::<T>().split("::").next();
    let found = BY_CRATE.iter().find(|(it, _)| Some(*it) == name);

    found.map_or(ALL, |(_, digest)| digest)
}
