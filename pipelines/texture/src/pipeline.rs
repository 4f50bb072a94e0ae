//! Planning and running the one action: one image in one role.

use alcedo_cas::{Digest, Format};
use alcedo_engine::{
    Action, Claim, Failure, Job, Pipeline, Plan, Quality, Source, SourcePath, async_trait,
};
use alcedo_formats::texture::Texture;
use rayon::prelude::*;

use crate::memory::{self, Deferral};
use crate::naming::{self, Hint};
use crate::prepare::prepare;
use crate::settings::{Effort, Normals, Options, Settings, Storage};
use crate::sheet::Sheet;
use crate::tracking::{self, Previous, Tracked};
use crate::{Alpha, Role, Usage, decode, draft, interpret};

const NAME: &str = "texture";

/// The operations. They differ only in that the first may return a [`Deferral`].
const ENCODE: &str = "encode";
const ENCODE_LARGE: &str = "encode-large";

const EXTENSIONS: [&str; 12] = [
    "bmp", "dds", "exr", "hdr", "jpeg", "jpg", "ktx2", "png", "tga", "tif", "tiff", "webp",
];

/// Builds each image that no other source uses.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct TexturePipeline;

/// Builds an image file for the source being planned, and names the texture after that file.
pub async fn build(plan: &Plan, image: &Source, usage: Usage) -> Result<Digest, Failure> {
    let stem = if usage.is_in_gltf {
        ""
    } else {
        image.path.stem()
    };
    let texture = run(plan, image, settings(plan, image, stem, Some(usage))?).await?;

    let variant = match usage.alpha {
        Alpha::Cutout(cutoff) => format!("cutout-{cutoff}"),
        Alpha::Blend => "blend".to_owned(),
        Alpha::Auto => "auto".to_owned(),
        Alpha::Separate => usage.role.name().to_owned(),
    };
    plan.emit_shared(image, &variant, Texture::KIND, texture);

    Ok(texture)
}

/// Builds an image that lies inside another file, and leaves it to the caller to name. `image` has
/// the path of that file, for its options, and the digest and size of the image alone.
pub async fn build_embedded(plan: &Plan, image: &Source, usage: Usage) -> Result<Digest, Failure> {
    run(plan, image, settings(plan, image, "", Some(usage))?).await
}

#[async_trait]
impl Pipeline for TexturePipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        3
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&EXTENSIONS) {
            true => Claim::UnlessUsed,
            false => Claim::No,
        }
    }

    fn check_options(&self, options: alcedo_engine::Options<'_>) -> Result<(), Failure> {
        options.parse::<Options>().map(drop)
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let settings = settings(plan, source, source.path.stem(), None)?;
        let texture = run(plan, source, settings).await?;
        plan.emit("", Texture::KIND, texture);

        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        let settings: Settings = job.settings()?;
        let file = job.read(job.input(0)?)?;

        let request = settings.request();
        if job.operation() == ENCODE
            && let Some(deferral) = memory::deferral(&file, request, settings.built_bytes())
        {
            return job.write_node(&deferral);
        }

        let mut decoded = decode::decode(&file, request)?;
        drop(file);

        let role = interpret::interpret(&mut decoded, &settings)?;
        decoded.tags.warnings.iter().for_each(|it| job.warn(it));

        let sky_draft = draft::of_sky(&decoded, role, &settings).filter(|_| job.draft_if(|| true));
        let settings = sky_draft.unwrap_or(settings);
        let mut prepared = prepare(decoded, role, &settings)?;

        let (texture, sheets) = (&prepared.texture, Sheet::all(&prepared)?);
        let is_tracked = tracking::is_worthwhile(&prepared);
        let previous = is_tracked.then(|| Previous::find(job, texture, &sheets));
        let previous = previous.flatten();

        let share = || {
            previous
                .as_ref()
                .map_or(1.0, |it| it.changed_share(&sheets))
        };
        if job.draft_if(|| is_tracked && draft::is_slow(&prepared, settings.effort, share())) {
            draft::shrink(&mut prepared);
            return write(
                job,
                &prepared.texture,
                &Sheet::all(&prepared)?,
                Effort::Fast,
            );
        }

        match is_tracked {
            true => tracking::write(job, texture, &sheets, previous.as_ref(), settings.effort),
            false => write(job, texture, &sheets, settings.effort),
        }
    }
}

/// `stem` is what the image's name may say of it, and `usage` is `None` if nothing uses it.
fn settings(
    plan: &Plan,
    image: &Source,
    stem: &str,
    usage: Option<Usage>,
) -> Result<Settings, Failure> {
    let options: Options = plan.options(NAME, &image.path)?;
    let is_in_gltf = usage.is_some_and(|usage| usage.is_in_gltf);

    let named = Hint::of(stem);
    let role = usage.map(|usage| usage.role).or(options.role);
    let role = role.or_else(|| named.and_then(Hint::certain_role));

    // What cannot change the output stays out of the key, so that other builds share the action.
    let hint = named.filter(|_| role.is_none());
    let effort = match plan.quality() {
        _ if has_one_effort(options.format, role) => Effort::Normal,
        Quality::Draft if !has_one_effort(options.format, hint.map(Hint::role)) => Effort::Fast,
        _ => options.effort,
    };
    let alpha = match role {
        None | Some(Role::Color) => usage.map_or(options.alpha, |usage| usage.alpha),
        _ => Alpha::Separate,
    };
    let is_directx = options.normals.map(|it| it == Normals::DirectX);

    Ok(Settings {
        role,
        hint,
        alpha,
        storage: options.format,
        effort,
        max_size: options.max_size,
        mips: options.mips.unwrap_or(true),
        flips_normals: matches!(role, None | Some(Role::Normal))
            && is_directx.unwrap_or_else(|| naming::says_directx(stem)),
        reads_metadata: !is_in_gltf && options.metadata.unwrap_or(true),
        is_packed: match role {
            Some(Role::Data) => is_in_gltf || matches!(named, Some(Hint::Packed | Hint::Arm)),
            Some(Role::Scalar) => is_in_gltf,
            _ => false,
        },
    })
}

fn has_one_effort(storage: Storage, role: Option<Role>) -> bool {
    matches!(storage, Storage::Bc | Storage::Uncompressed)
        && matches!(role, Some(Role::Normal | Role::Scalar))
}

async fn run(plan: &Plan, image: &Source, settings: Settings) -> Result<Digest, Failure> {
    let likely_role = settings.role.or(settings.hint.map(Hint::role));
    let is_quick = has_one_effort(settings.storage, likely_role);

    let action = |operation, texels: u64, memory| {
        Action::new(NAME, operation, &settings)
            .input(image.digest)
            .cost(texels * if is_quick { 1 } else { 4 })
            .memory(memory)
            .about(image)
            .incremental()
            .draftable()
    };

    // The pixels are not counted until the action runs. Most files hold about one in a byte.
    let first = action(ENCODE, image.size, memory::allowance(image.size));
    let mut output = plan.run(first).await?;

    // A fault of the store is noted by the plan itself, so an error here means another kind.
    if let Ok(Deferral { texels, memory }) = plan.read_node(output) {
        output = plan.run(action(ENCODE_LARGE, texels, memory)).await?;
    }
    Ok(plan
        .read_node(output)
        .map_or(output, |it: Tracked| it.texture))
}

/// Encodes and stores all of a texture, its sheets in parallel.
fn write(
    job: &Job,
    texture: &Texture,
    sheets: &[Sheet],
    effort: Effort,
) -> Result<Digest, Failure> {
    let blobs = sheets.par_iter().with_max_len(1).map(|sheet| {
        if job.is_cancelled() {
            return Err(Failure::new("cancelled"));
        }

        job.write(&sheet.encode(effort)?)
    });

    let mut texture = texture.clone();
    texture.blobs = blobs.collect::<Result<_, _>>()?;
    job.write_node(&texture)
}
