//! JPEG files of cyan, magenta, yellow and black that come with a profile of their inks. The
//! `image` crate turns these into RGB by a formula, after which the profile cannot be applied.

use glam::Vec3;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::pixels::{Image, Sample};
use crate::tags::Tags;
use crate::{Error, color};

/// Takes the profile from `tags`. There is no image for any other JPEG.
pub(super) fn decode_jpeg(bytes: &[u8], tags: &mut Tags) -> Result<Option<Image<u8>>, Error> {
    if !tags.profile.as_ref().is_some_and(color::is_for_inks) {
        return Ok(None);
    }

    let broken = |cause| Error::Invalid(format!("the JPG is damaged or cut short: {cause}"));
    let options = DecoderOptions::default()
        .set_max_width(usize::MAX)
        .set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(broken)?;

    let (Some(space @ (ColorSpace::CMYK | ColorSpace::YCCK)), Some(info)) =
        (decoder.input_colorspace(), decoder.info())
    else {
        return Ok(None);
    };
    if info.components != 4 {
        return Ok(None);
    }
    decoder.set_options(options.jpeg_set_out_colorspace(space));

    let mut image = Image::from_rows(info.width.into(), info.height.into(), |_, _| {});
    decoder
        .decode_into(image.texels.as_flattened_mut())
        .map_err(broken)?;

    // Adobe stores what each ink leaves of the paper. YCCK has the first three inks as if RGB.
    for texel in &mut image.texels {
        let stored = u8::load(*texel);
        *texel = u8::store(match space {
            ColorSpace::YCCK => from_ycbcr(stored.truncate()).extend(1.0 - stored.w),
            _ => 1.0 - stored,
        });
    }

    color::convert_inks(&mut image, tags.profile.take())?;
    Ok(Some(image))
}

/// As in JFIF, with each channel from 0 to 1.
pub(super) fn from_ycbcr(codes: Vec3) -> Vec3 {
    let [blue, red] = [codes.y, codes.z].map(|code| code - 128.0 / 255.0);

    codes.x
        + Vec3::new(
            1.402 * red,
            -0.344_136 * blue - 0.714_136 * red,
            1.772 * blue,
        )
}
