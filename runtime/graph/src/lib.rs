//! The render graph. A pass says what it reads and writes, and nothing else.
//!
//! From those declarations a [`Graph`] drops the passes that nothing needs, finds memory for
//! transient resources in a [`Pool`], and places every barrier. It is built anew for each frame.
//!
//! ```
//! use alcedo_gpu::{Format, Gpu, Load, ShaderDesc, TextureDesc, mock::MockBackend};
//! use alcedo_graph::{Graph, Pool};
//!
//! # let gpu = Gpu::open(&MockBackend::new())?;
//! # let blur = gpu.create_compute("blur", &ShaderDesc::new("main", &[], &[]))?;
//! let desc = TextureDesc::new(Format::Rgba16Float, [64, 64]);
//! let picture = gpu.create_texture("picture", &desc.writable(), &[])?;
//! let mut pool = Pool::new(&gpu);
//!
//! let mut graph = Graph::new();
//! let mut sharp = graph.texture("sharp", desc);
//! let mut blurred = graph.import("blurred", *picture);
//!
//! graph.pass("fill").color(&mut sharp, Load::Clear([1.0; 4])).draw(|_| {});
//! graph.pass("blur").read(sharp).write(&mut blurred).dispatch(*blur, [8, 8, 1]);
//!
//! gpu.wait(graph.submit(&mut pool)?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod barriers;
mod cull;
mod error;
mod graph;
mod pass;
mod pool;
mod record;
mod resource;

pub use error::Error;
pub use graph::Graph;
pub use pass::PassBuilder;
pub use pool::Pool;
pub use record::Draws;
pub use resource::{Memory, Resource};
