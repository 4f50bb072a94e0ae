//! What an asset's node says of it, in brief.

use alcedo_cas::{Cas, Entry, Format, Result};
use alcedo_formats::animation::Animation;
use alcedo_formats::graph::Graph;
use alcedo_formats::material::{AlphaMode, Material};
use alcedo_formats::mesh::{Mesh, Primitive, Topology};
use alcedo_formats::model::Model;
use alcedo_formats::scene::{Node, Scene};
use alcedo_formats::shader::Shader;
use alcedo_formats::skeleton::Skeleton;
use alcedo_formats::sound::Sound;
use alcedo_formats::texture::{Shape, Texture};
use serde_json::{Value, json};

pub(crate) fn of(cas: &Cas, asset: &Entry) -> Result<Value> {
    let digest = asset.digest;

    Ok(match asset.kind.as_str() {
        Texture::KIND => texture(&cas.get_node(digest)?),
        Mesh::KIND => mesh(&cas.get_node(digest)?),
        Material::KIND => material(&cas.get_node(digest)?),
        Scene::KIND => scene(&cas.get_node(digest)?),
        Shader::KIND => shader(&cas.get_node(digest)?),
        Sound::KIND => sound(&cas.get_node(digest)?),
        Model::KIND => model(&cas.get_node(digest)?),
        Animation::KIND => json!({ "seconds": cas.get_node::<Animation>(digest)?.duration }),
        Skeleton::KIND => json!({ "joints": cas.get_node::<Skeleton>(digest)?.joints.len() }),
        Graph::KIND => json!({ "passes": cas.get_node::<Graph>(digest)?.passes.len() }),
        _ => json!({}),
    })
}

fn texture(texture: &Texture) -> Value {
    json!({
        "width": texture.width,
        "height": texture.height,
        "format": format!("{:?}", texture.format).to_lowercase(),
        "srgb": texture.srgb,
        "mips": texture.mip_count,
        "faces": texture.face_count(),
        "shape": match texture.shape {
            Shape::Cube => "cube",
            Shape::Array(_) => "array",
            Shape::CubeArray(_) => "cube array",
            Shape::Volume(_) => "volume",
            _ => "flat",
        },
    })
}

fn mesh(mesh: &Mesh) -> Value {
    let all = || mesh.primitives.iter();
    let surfaces = || all().filter(|it| it.topology == Topology::Triangles);

    // A primitive with fewer levels than the others stays at its last.
    let triangles = |primitive: &Primitive, level: usize| {
        let lod = primitive.lods.get(level).or(primitive.lods.last());
        lod.map_or(0, |lod| u64::from(lod.index_count / 3))
    };
    let at = |level| surfaces().map(|it| triangles(it, level)).sum::<u64>();
    let levels = surfaces().map(|it| it.lods.len()).max().unwrap_or(0);

    json!({
        "triangles": at(0),
        "vertices": all().map(|it| u64::from(it.vertex_count)).sum::<u64>(),
        "primitives": mesh.primitives.len(),
        "lod_triangles": Vec::from_iter((0..levels).map(at)),
        "extent": ([0, 1, 2].map(|axis| mesh.bounds.max[axis] - mesh.bounds.min[axis])),
        "morph_targets": mesh.morph_names.len(),
    })
}

fn material(material: &Material) -> Value {
    let alpha = match material.alpha_mode {
        AlphaMode::Opaque => "opaque",
        AlphaMode::Mask(_) => "mask",
        _ => "blend",
    };

    json!({
        "layers": material.stacks.iter().map(|it| it.layers.len()).sum::<usize>(),
        "textures": material.textures().len(),
        "alpha": alpha,
        "double_sided": material.double_sided,
        "unlit": material.unlit,
    })
}

fn scene(scene: &Scene) -> Value {
    let count = |has: fn(&Node) -> bool| scene.nodes.iter().filter(|it| has(it)).count();

    json!({
        "nodes": scene.nodes.len(),
        "meshes": count(|it| it.mesh.is_some()),
        "lights": count(|it| it.light.is_some()),
        "cameras": count(|it| it.camera.is_some()),
        "animations": scene.animations.len(),
    })
}

fn shader(shader: &Shader) -> Value {
    let forms = [
        Some("SPIR-V"),
        shader.dxil.map(|_| "DXIL"),
        shader.msl.map(|_| "Metal"),
    ];

    json!({
        "stage": shader.stage,
        "bindings": shader.bindings.len(),
        "threads": shader.threads,
        "forms": Vec::from_iter(forms.into_iter().flatten()),
    })
}

fn sound(sound: &Sound) -> Value {
    json!({
        "seconds": sound.frames as f64 / f64::from(sound.rate),
        "rate": sound.rate,
        "channels": sound.channels,
        "loudness": sound.loudness,
        "loops": sound.repeat.is_some(),
    })
}

fn model(model: &Model) -> Value {
    json!({
        "inputs": model.inputs.len(),
        "outputs": model.outputs.len(),
        "runs_on_gpu": model.network.is_ok(),
    })
}
