//! The child processes in which the compilers run, and what is said to them.

mod child;
mod pool;

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::path::PathBuf;

use alcedo_formats::shader::Binding;
pub use child::run_worker;
pub(crate) use pool::Workers;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A longer message is stray output that was taken for a length.
const MAX_MESSAGE_BYTES: u32 = 512 << 20;

/// The first message to a worker, which answers with an empty reply or why it cannot work.
#[derive(Serialize, Deserialize)]
struct Hello {
    dxc: PathBuf,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    Preprocess(Invocation),
    Compile(Invocation),
    ToMetal(Vec<u8>, Vec<Binding>),
}

/// One call of DXC on file number 0. It can read these files and no others.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Invocation {
    pub(crate) files: BTreeMap<String, String>,
    pub(crate) entry: String,
    pub(crate) profile: String,
    pub(crate) arguments: Vec<String>,
    pub(crate) defines: BTreeMap<String, String>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Reply {
    /// `None` on failure.
    pub(crate) output: Option<Vec<u8>>,
    pub(crate) log: String,
    /// What DXC says of the resources of any DXIL.
    pub(crate) listing: String,
    /// The first file that DXC asked for in vain.
    pub(crate) not_found: Option<String>,
}

fn send(pipe: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;

    pipe.write_all(&(bytes.len() as u32).to_le_bytes())?;
    pipe.write_all(&bytes)?;
    pipe.flush()
}

fn receive<T: DeserializeOwned>(pipe: &mut impl Read) -> io::Result<T> {
    let mut length = [0; 4];
    pipe.read_exact(&mut length)?;

    let length = u32::from_le_bytes(length);
    if length > MAX_MESSAGE_BYTES {
        return Err(io::ErrorKind::InvalidData.into());
    }

    let mut bytes = vec![0; length as usize];
    pipe.read_exact(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}
