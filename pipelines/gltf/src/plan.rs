//! The order of a file's actions: outline, split, every part at once, then the scenes.

mod materials;

use alcedo_cas::{Digest, Format};
use alcedo_engine::{Action, Failure, Plan, Source, all};
use alcedo_formats::animation::Animation;
use alcedo_formats::material::Material;
use alcedo_formats::mesh::Mesh;
use alcedo_formats::scene::Scene;
use alcedo_formats::skeleton::Skeleton;
use futures::future::join3;
use serde::Serialize;

use crate::options::Options;
use crate::parts::{Blob, Named, Outline, Parts};
use crate::pipeline::NAME;
use crate::read::scene::Placed;
use crate::read::uri;

/// Whatever gives rise to other actions runs before them, so that no core waits for work.
const FIRST: u64 = u64::MAX;

/// What a file builds to.
pub(crate) struct Built {
    default_scene: Digest,
    /// Everything that is named after the file.
    pub(crate) assets: Vec<Asset>,
}

pub(crate) struct Asset {
    pub(crate) name: String,
    pub(crate) kind: &'static str,
    pub(crate) digest: Digest,
}

/// Builds a glTF file for the source being planned, and returns its default
/// [`Scene`](alcedo_formats::scene::Scene). The file's own plan names its parts.
pub async fn build_scene(plan: &Plan, file: &Source) -> Result<Digest, Failure> {
    let built = build(plan, file).await;

    Ok(built
        .map_err(|failure| failure.in_file(&file.path))?
        .default_scene)
}

pub(crate) async fn build(plan: &Plan, file: &Source) -> Result<Built, Failure> {
    let options: Options = plan.options(NAME, &file.path)?;
    let parts = split(plan, file).await?;

    let (materials, meshes, animations) = join3(
        materials::build(plan, file, &parts),
        build_each(plan, file, "mesh", &options.mesh, &parts.meshes),
        build_each(
            plan,
            file,
            "animation",
            &options.animation,
            &parts.animations,
        ),
    )
    .await;
    let ((materials, mut assets), meshes, animations) = (materials?, meshes?, animations?);
    let skeletons: Vec<Digest> = parts.skeletons.iter().map(|named| named.part).collect();

    let digest = |placed: &Placed| match *placed {
        Placed::Mesh(index) => meshes[index],
        Placed::Material(index) => materials[index],
        Placed::Skeleton(index) => skeletons[index],
        Placed::Animation(index) => animations[index],
    };
    let scenes = all(parts.scenes.iter().map(|Named { part, .. }| {
        let action = Action::new(NAME, "scene", &()).input(part.description.digest);

        plan.run(action.inputs(part.placed.iter().map(digest)).about(file))
    }))
    .await?;

    assets.extend(named(&parts.materials, Material::KIND, &materials));
    assets.extend(named(&parts.meshes, Mesh::KIND, &meshes));
    assets.extend(named(&parts.animations, Animation::KIND, &animations));
    assets.extend(named(&parts.skeletons, Skeleton::KIND, &skeletons));
    assets.extend(named(&parts.scenes, Scene::KIND, &scenes));

    Ok(Built {
        default_scene: scenes[0],
        assets,
    })
}

async fn split(plan: &Plan, file: &Source) -> Result<Parts, Failure> {
    let action = |operation| {
        Action::new(NAME, operation, &())
            .input(file.digest)
            .cost(FIRST)
            .about(file)
    };

    let outline = plan.run(action("outline").memory(8 * file.size)).await?;
    let Outline(uris) = plan.read_node(outline)?;

    let buffers = all(uris.iter().map(|uri| find(plan, file, uri))).await?;
    let size = file.size + buffers.iter().map(|buffer| buffer.size).sum::<u64>();

    let action = action("split").inputs(buffers.iter().map(|buffer| buffer.digest));
    plan.read_node(plan.run(action.memory(5 * size)).await?)
}

async fn build_each(
    plan: &Plan,
    file: &Source,
    operation: &'static str,
    settings: &(impl Serialize + Sync),
    parts: &[Named<Blob>],
) -> Result<Vec<Digest>, Failure> {
    all(parts.iter().map(|Named { name, part }| async move {
        let action = Action::new(NAME, operation, settings)
            .input(part.digest)
            .cost(2 * part.size)
            .memory(16 * part.size)
            .about(file);

        plan.run(action)
            .await
            .map_err(|failure| failure.within(name))
    }))
    .await
}

/// Finds the file at a URI. Exporters that forget to escape one leave a literal `%` in it, so it is
/// tried unescaped and then as it stands.
async fn find(plan: &Plan, file: &Source, uri: &str) -> Result<Source, Failure> {
    let Some(path) = uri::unescape(uri) else {
        return plan.find(&file.path, uri).await;
    };

    if let Some(found) = plan.try_find(&file.path, &path).await? {
        return Ok(found);
    }

    match plan.try_find(&file.path, uri).await? {
        Some(found) => Ok(found),
        None => plan.find(&file.path, &path).await,
    }
}

fn named<T>(parts: &[Named<T>], kind: &'static str, digests: &[Digest]) -> Vec<Asset> {
    let asset = |(part, &digest): (&Named<T>, _)| Asset {
        name: part.name.clone(),
        kind,
        digest,
    };

    parts.iter().zip(digests).map(asset).collect()
}
