//! A file's materials, and the textures that they need.

use alcedo_cas::{Digest, Entry, Format};
use alcedo_engine::{Failure, Plan, Source, all};
use alcedo_formats::texture::Texture;
use alcedo_texture::Usage;

use super::{Asset, find};
use crate::parts::{Image, MaterialPart, Named, Parts};
use crate::read::texture::ImageUse;

/// For one image, each way in which it is built and the texture that comes of it.
type Textures = Vec<(Usage, Digest)>;

/// Returns each material, and the textures of embedded images.
pub(super) async fn build(
    plan: &Plan,
    file: &Source,
    parts: &Parts,
) -> Result<(Vec<Digest>, Vec<Asset>), Failure> {
    let images = parts.images.iter().zip(usages(parts));
    let textures =
        all(images.map(|(image, usages)| build_image(plan, file, image, usages))).await?;

    let materials = parts.materials.iter();
    let materials =
        all(materials.map(|material| build_material(plan, file, material, &textures))).await?;

    let mut assets = Vec::new();
    for (image, textures) in parts.images.iter().zip(&textures) {
        if let Some(Image::Embedded(_)) = image.part {
            assets.extend(names_of(&image.name, textures));
        }
    }

    Ok((materials, assets))
}

/// An embedded image is found by its own name and by each role's, however many roles it has.
fn names_of(image: &str, textures: &Textures) -> impl Iterator<Item = Asset> {
    let main = textures.iter().min_by_key(|(usage, _)| usage.role.name());
    let main = main.map(|&(_, digest)| Asset {
        name: image.to_owned(),
        kind: Texture::KIND,
        digest,
    });

    let by_role = textures.iter().map(move |&(usage, digest)| Asset {
        name: format!("{image}/{}", usage.role.name()),
        kind: match textures.len() {
            1 => Entry::ALIAS,
            _ => Texture::KIND,
        },
        digest,
    });
    main.into_iter().chain(by_role)
}

/// For each image, the fewest usages that serve all of the file's materials.
fn usages(parts: &Parts) -> Vec<Vec<Usage>> {
    let mut usages: Vec<Vec<Usage>> = vec![Vec::new(); parts.images.len()];

    for &ImageUse { image, usage } in parts.materials.iter().flat_map(|named| &named.part.images) {
        let mut known = usages[image].iter_mut();

        match known.find_map(|known| Some((known.merge(usage)?, known))) {
            Some((merged, known)) => *known = merged,
            None => usages[image].push(usage),
        }
    }

    usages
}

async fn build_image(
    plan: &Plan,
    file: &Source,
    image: &Named<Option<Image>>,
    usages: Vec<Usage>,
) -> Result<Textures, Failure> {
    let each = usages.iter().copied().map(Usage::in_gltf);

    let textures = match &image.part {
        Some(Image::File { uri }) => {
            let source = find(plan, file, uri).await?;
            all(each.map(|usage| alcedo_texture::build(plan, &source, usage))).await?
        }
        Some(Image::Embedded(blob)) => {
            let source = Source::new(file.path.clone(), blob.digest, blob.size);
            let built = all(each.map(|usage| alcedo_texture::build_embedded(plan, &source, usage)));
            built.await.map_err(|failure| failure.within(&image.name))?
        }
        None => Vec::new(),
    };

    Ok(usages.into_iter().zip(textures).collect())
}

/// Builds a material, or the file that replaces it by its name.
async fn build_material(
    plan: &Plan,
    file: &Source,
    material: &Named<MaterialPart>,
    textures: &[Textures],
) -> Result<Digest, Failure> {
    let label = material.name.rsplit('/').next().unwrap_or_default();
    if let Some(replacement) = alcedo_material::build_override(plan, file, label).await? {
        return Ok(replacement);
    }

    let texture = |wanted: &ImageUse| {
        let mut built = textures[wanted.image].iter();
        built.find_map(|&(usage, digest)| usage.merge(wanted.usage).map(|_| digest))
    };
    let inputs: Vec<Digest> = material.part.images.iter().filter_map(texture).collect();

    alcedo_material::build(plan, file, &material.part.description, &inputs).await
}
