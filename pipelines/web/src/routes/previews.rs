//! Built textures and sounds, in forms that a browser plays.

use alcedo_formats::sound::Sound;
use alcedo_formats::texture::Texture;
use alcedo_service::page::Refusal;
use png::{ColorType, Compression, Encoder, EncodingError};

use crate::Result;
use crate::query::Query;
use crate::scales::sample_bytes;
use crate::site::Site;

/// The side of the largest square that is previewed. Another shape may have as many texels.
const MAX_SIDE: u64 = 4096;

const MAX_STOPS: i32 = 16;

const MAX_SOUND_BYTES: u64 = 64 << 20;

/// Which of a texel's channels to show.
#[derive(Clone, Copy)]
enum Shown {
    All,
    Color,
    /// As grey.
    One(usize),
}

const CHANNELS: [(&str, Shown); 6] = [
    ("rgba", Shown::All),
    ("rgb", Shown::Color),
    ("r", Shown::One(0)),
    ("g", Shown::One(1)),
    ("b", Shown::One(2)),
    ("a", Shown::One(3)),
];

pub(super) fn texture(site: &Site, query: &Query) -> Result<Vec<u8>> {
    let texture: Texture = site.library.node(query.required("digest")?)?;
    texture.validate().map_err(Refusal::invalid)?;

    let mip = query.number("mip", 0..=texture.mip_count - 1, 0)?;
    let face = query.number("face", 0..=texture.shape.faces_in(mip) - 1, 0)?;
    let gain = 2_f32.powi(query.number("stops", -MAX_STOPS..=MAX_STOPS, 0)?);
    let shown = query.choice("show", &CHANNELS)?;

    let (width, height) = texture.mip_size(mip);
    if u64::from(width) * u64::from(height) > MAX_SIDE * MAX_SIDE {
        return Err(Refusal::invalid(format!(
            "mip {mip} is {width}×{height}, and a preview has at most the texels of \
             {MAX_SIDE}×{MAX_SIDE}; choose a smaller mip, or use `alcedo export`"
        )));
    }

    let texels = alcedo_texture::texels(site.cas(), &texture, face, mip, gain);
    let texels = texels.map_err(|error| match error {
        alcedo_texture::Error::Format(cause @ alcedo_formats::Error::Fetch { .. }) => {
            Refusal::not_found(cause)
        }
        error => Refusal::invalid(error),
    })?;

    png(texels, (width, height), shown).map_err(Refusal::internal)
}

pub(super) fn sound(site: &Site, query: &Query) -> Result<Vec<u8>> {
    let digest = query.required("digest")?;

    if sample_bytes(&site.library.node::<Sound>(digest)?) > MAX_SOUND_BYTES {
        return Err(Refusal::invalid(format!(
            "the sound is over the limit of {} MiB for a preview; use `alcedo export`",
            MAX_SOUND_BYTES >> 20
        )));
    }
    alcedo_audio::export(site.cas(), digest).map_err(Refusal::invalid)
}

fn png(
    mut texels: Vec<[u8; 4]>,
    (width, height): (u32, u32),
    shown: Shown,
) -> Result<Vec<u8>, EncodingError> {
    let (color, samples) = match shown {
        Shown::All => (ColorType::Rgba, texels.into_flattened()),
        Shown::Color => {
            texels.iter_mut().for_each(|texel| texel[3] = u8::MAX);
            (ColorType::Rgba, texels.into_flattened())
        }
        Shown::One(channel) => {
            let greys = texels.into_iter().map(|texel| texel[channel]);
            (ColorType::Grayscale, greys.collect())
        }
    };

    let mut file = Vec::new();
    let mut encoder = Encoder::new(&mut file, width, height);
    encoder.set_color(color);
    encoder.set_compression(Compression::Fast);

    let mut writer = encoder.write_header()?;
    writer.write_image_data(&samples)?;
    writer.finish()?;
    Ok(file)
}
