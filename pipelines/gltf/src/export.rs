//! From a built scene or mesh to a GLB file that other tools open.

mod animation;
mod glb;
mod material;
mod mesh;
mod scene;

use std::collections::HashMap;

use alcedo_cas::{Cas, Digest, Format};
use alcedo_formats::mesh::Mesh;
use alcedo_formats::scene::{MeshInstance, Node, Scene};

use glb::Glb;

/// Why an asset could not be exported.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// A GLB file cannot hold the asset.
    #[error("{0}")]
    Unsupported(String),

    /// The asset is inconsistent.
    #[error(transparent)]
    Format(#[from] alcedo_formats::Error),

    /// One of its textures could not be decoded.
    #[error(transparent)]
    Texture(#[from] alcedo_texture::Error),

    /// The store failed.
    #[error(transparent)]
    Store(#[from] alcedo_cas::Error),
}

type Result<T> = std::result::Result<T, ExportError>;

/// The scene or mesh at `digest` as a self-contained GLB file, at full detail.
pub fn export(cas: &Cas, digest: Digest) -> Result<Vec<u8>> {
    let scene = match cas.header(digest)?.kind.as_str() {
        Scene::KIND => cas.get_node(digest)?,
        Mesh::KIND => scene_of(digest),
        kind => {
            let cause = format!("a .glb holds a scene or a mesh, and this is a {kind}");
            return Err(ExportError::Unsupported(cause));
        }
    };

    let mut exporter = Exporter {
        cas,
        glb: Glb::default(),
        meshes: HashMap::new(),
        geometry: HashMap::new(),
        materials: HashMap::new(),
        images: HashMap::new(),
    };

    exporter.root(&scene)?;
    exporter.glb.finish()
}

/// Writes each asset once, and remembers where.
struct Exporter<'a> {
    cas: &'a Cas,
    glb: Glb,
    /// A glTF mesh includes its materials.
    meshes: HashMap<(Digest, Vec<Digest>), usize>,
    /// A primitive with no material, by its blob.
    geometry: HashMap<Digest, serde_json::Value>,
    materials: HashMap<Digest, usize>,
    images: HashMap<Digest, usize>,
}

fn scene_of(mesh: Digest) -> Scene {
    let mut node = Node::default();
    node.mesh = Some(MeshInstance::new(mesh, Vec::new()));

    let mut scene = Scene::default();
    scene.nodes.push(node);

    scene
}
