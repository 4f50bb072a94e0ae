//! Planning a material, and the action that links a description to its textures.

use alcedo_cas::{Digest, Format};
use alcedo_engine::{
    Action, Claim, Failure, Job, Options, Pipeline, Plan, Source, SourcePath, all, async_trait,
};
use alcedo_formats::material::{Material, RenderStage};
use alcedo_formats::shader::Shader;
use serde::Deserialize;

use crate::bake::bake;
use crate::describe::describe;
use crate::document::{Document, Lineage};
use crate::resolve;

const NAME: &str = "material";
const EXTENSION: &str = "material";
const MAX_ANCESTORS: usize = 32;

/// How a resource of Godot's starts: binary, compressed, and as text.
const GODOT_SIGNATURES: [&[u8]; 3] = [b"RSRC", b"RSCC", b"[gd_resource"];
const MAX_GODOT_BYTES: u64 = 256 << 20;

/// Builds `.material` files, and the materials that other pipelines describe.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MaterialPipeline;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct MaterialOptions {
    /// The shader to bake, from the folder of `alcedo.toml`.
    shader: Option<String>,
}

/// Builds a description from the file `origin`, given the texture for each of its placeholders.
pub async fn build(
    plan: &Plan,
    origin: &Source,
    description: &Material,
    textures: &[Digest],
) -> Result<Digest, Failure> {
    let shader = configured_shader(plan, &origin.path).await?;

    link(plan, description.clone(), textures, shader).await
}

/// The files that would replace the material `name` of the file `origin`, if they lay beside it, in
/// the order in which they are tried. For `Shade` in `lamp.gltf` they are `lamp.Shade.material` and
/// `Shade.material`.
pub fn override_names(origin: &SourcePath, name: &str) -> [String; 2] {
    // No file can have these in its name on Windows, and a reference with a colon names a drive.
    let portable = |text: &str| text.replace([':', '*', '?', '"', '<', '>', '|', '\\'], "_");
    let (stem, name) = (portable(origin.stem()), portable(name));

    [
        format!("{stem}.{name}.{EXTENSION}"),
        format!("{name}.{EXTENSION}"),
    ]
}

/// Builds the file that [replaces](override_names) a material, if there is one.
pub async fn build_override(
    plan: &Plan,
    origin: &Source,
    name: &str,
) -> Result<Option<Digest>, Failure> {
    for file in override_names(&origin.path, name) {
        let Some(source) = plan.try_find_companion(&origin.path, &file).await? else {
            continue;
        };

        match build_file(plan, &source).await {
            Ok(material) => return Ok(Some(material)),
            Err(_) if is_godots(plan, &source)? => {}
            Err(failure) => return Err(failure.in_file(&source.path)),
        }
    }

    Ok(None)
}

/// Godot keeps its materials under the same names, beside the models that it imports. None of them
/// builds, so only a file that has failed is read again for this.
fn is_godots(plan: &Plan, file: &Source) -> Result<bool, Failure> {
    if file.size > MAX_GODOT_BYTES {
        return Ok(false);
    }

    let bytes = plan.read(file.digest)?;
    Ok(GODOT_SIGNATURES.iter().any(|it| bytes.starts_with(it)))
}

#[async_trait]
impl Pipeline for MaterialPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        2
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&[EXTENSION]) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    fn warning_if_unused(&self, path: &SourcePath) -> Option<String> {
        // Blender numbers namesakes, as in `Metal.001`.
        let (model, material) = path.stem().split_once('.')?;

        material.parse::<u32>().is_err().then(|| {
            format!(
                "it replaces nothing, since no {model}.gltf or {model}.glb beside it has a material \
                 `{material}`; rename it after its model, or to a name with one dot"
            )
        })
    }

    fn check_options(&self, options: Options<'_>) -> Result<(), Failure> {
        options.parse::<MaterialOptions>().map(drop)
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let digest = match build_file(plan, source).await {
            Err(_) if is_godots(plan, source)? => Err(Failure::new(
                "this is a material of Godot's, which Alcedo does not read; list it in .alcedoignore",
            )),
            built => built,
        }?;
        plan.emit("", Material::KIND, digest);

        for baked in plan.read_node::<Material>(digest)?.shaders {
            plan.emit(
                &format!("shader/{}", baked.entry),
                Shader::KIND,
                baked.shader,
            );
        }
        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        let mut material: Material = job.settings()?;

        for reference in material.texture_refs_mut() {
            reference.texture = resolve(reference.texture, job.inputs())?;
        }

        material.stage = Some(RenderStage::of(&material));
        job.write_node(&material)
    }
}

async fn build_file(plan: &Plan, source: &Source) -> Result<Digest, Failure> {
    let (document, lineage) = read(plan, source).await?;
    let (description, images) = describe(&document, &lineage)?;

    let textures = all(images.iter().map(async |(reference, usage)| {
        let image = plan.find(&reference.from, &reference.text).await?;
        alcedo_texture::build(plan, &image, *usage).await
    }));
    let textures = textures.await?;

    let shader = match &document.shader {
        Some(path) if path.value.is_empty() => None,
        Some(path) => Some(plan.find(lineage.file_of(path), &path.value).await?),
        None => configured_shader(plan, &source.path).await?,
    };
    link(plan, description, &textures, shader).await
}

/// Reads a file and all that it inherits from.
async fn read(plan: &Plan, source: &Source) -> Result<(Document, Lineage), Failure> {
    let (mut document, mut lineage) = (Document::default(), Lineage::default());
    let mut file = source.clone();

    loop {
        lineage.add(&file.path, plan.read_text(&file)?, &mut document)?;
        let Some(parent) = &document.inherits else {
            return Ok((document, lineage));
        };

        let found = plan.find(&file.path, &parent.value).await;
        file = found.map_err(|failure| lineage.blame(parent, failure.message()))?;

        let mut chain: Vec<&str> = lineage.paths().map(SourcePath::as_str).collect();
        if chain.contains(&file.path.as_str()) {
            chain.push(file.path.as_str());
            let cycle = format!("inheritance goes in a circle: {}", chain.join(" → "));
            return Err(lineage.blame(parent, &cycle));
        }
        if chain.len() > MAX_ANCESTORS {
            return Err(Failure::new(format!(
                "it has over {MAX_ANCESTORS} ancestors"
            )));
        }
    }
}

async fn configured_shader(plan: &Plan, origin: &SourcePath) -> Result<Option<Source>, Failure> {
    let options: MaterialOptions = plan.options(NAME, origin)?;
    let config = plan.config_folder().join(alcedo_engine::CONFIG_FILE);

    match options.shader.filter(|path| !path.is_empty()) {
        Some(path) => plan.find(&config, &path).await.map(Some),
        None => Ok(None),
    }
}

async fn link(
    plan: &Plan,
    mut description: Material,
    textures: &[Digest],
    shader: Option<Source>,
) -> Result<Digest, Failure> {
    if let Some(shader) = shader {
        description.shaders = bake(plan, &shader, &description).await?;
    }

    plan.run(Action::new(NAME, "link", &description).inputs(textures.iter().copied()))
        .await
}
