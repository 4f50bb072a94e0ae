use image::{Rgba, RgbaImage, imageops};
use intel_tex_2::{RgbaSurface, bc7};
use proptest::prelude::*;

use crate::{build, painting, png, psnr};

#[test]
fn each_format_stays_close_to_its_source() {
    let image = painting(70, 38);

    for (format, channels, least) in [
        ("bc1", 3, 32.0),
        ("bc3", 3, 32.0),
        ("bc4", 1, 42.0),
        ("bc5", 2, 42.0),
        ("bc6h", 3, 32.0),
        ("bc7", 3, 38.0),
        ("astc", 3, 38.0),
        ("rgba16f", 3, 99.0),
    ] {
        let built = build("a.png", &png(&image), &format!("format = '{format}'"));
        let found = psnr(&built.decoded(0), &image, channels);

        assert!(found > least, "{format}: {found} dB");
    }
}

#[test]
fn tiers_match_the_very_fast_profile_and_more_effort_is_better() {
    let image = painting(64, 64);
    let [fast, normal, best] = ["fast", "normal", "best"].map(|effort| {
        let built = build("a.png", &png(&image), &format!("effort = '{effort}'"));
        psnr(&built.decoded(0), &image, 3)
    });

    let surface = RgbaSurface {
        data: &image,
        width: 64,
        height: 64,
        stride: 256,
    };
    let mut reference = RgbaImage::new(64, 64);
    let blocks = bc7::compress_blocks(&bc7::opaque_very_fast_settings(), &surface);
    for (index, block) in blocks.chunks(16).enumerate() {
        let corner = index / 16 * 1024 + index % 16 * 16;
        bcdec_rs::bc7(block, &mut (*reference)[corner..], 256);
    }

    assert!(normal >= psnr(&reference, &image, 3) - 0.1);
    assert!(fast < normal && normal < best, "{fast}, {normal}, {best}");
}

#[test]
fn a_flat_block_of_any_value_is_exact() {
    let image = RgbaImage::from_fn(1024, 4, |x, _| {
        let value = (x / 4) as u8;
        Rgba([value, !value, value.wrapping_mul(3), value.wrapping_add(77)])
    });

    assert!(build("a_data.png", &png(&image), "").decoded(0) == image);
}

#[test]
fn a_size_that_is_no_multiple_of_4_is_kept_and_nothing_bleeds_in() {
    for (width, height) in [(1, 1), (5, 3), (1, 9), (259, 2)] {
        let image = RgbaImage::from_pixel(width, height, Rgba([201, 77, 13, 255]));
        let built = build("a.png", &png(&image), "");
        assert!(built.decoded(0) == image);

        for mip in 1..built.texture.mip_count {
            assert!(
                built
                    .decoded(mip)
                    .pixels()
                    .all(|texel| *texel == image[(0, 0)])
            );
        }
    }
}

#[test]
fn bc1_keeps_one_bit_of_alpha() {
    let mut image = painting(8, 8);
    image[(2, 5)][3] = 0;

    let decoded = build("a.png", &png(&image), "format = 'bc1'").decoded(0);
    assert!(
        decoded
            .pixels()
            .zip(image.pixels())
            .all(|(a, b)| a[3] == b[3])
    );
}

#[test]
fn a_small_edit_changes_one_page_of_each_mip() {
    let mut image = painting(1024, 256);
    let before = build("a.png", &png(&image), "effort = 'fast'").texture;

    imageops::replace(
        &mut image,
        &RgbaImage::from_pixel(32, 32, Rgba([255; 4])),
        300,
        40,
    );
    let after = build("a.png", &png(&image), "effort = 'fast'").texture;

    // Mip 0 has four pages, mip 1 has two, and mip 2 and the tail have one each.
    let changed: Vec<_> = before
        .blobs
        .iter()
        .zip(&after.blobs)
        .map(|(a, b)| a != b)
        .collect();
    assert_eq!(
        changed,
        [false, true, false, false, true, false, true, true]
    );
}

proptest! {
    #![proptest_config(crate::seeded(24))]

    #[test]
    fn a_block_is_encoded_the_same_wherever_it_lies(
        column in 0..24_u32,
        row in 0..3_u32,
        format in prop::sample::select(&["bc1", "bc3", "bc5", "bc6h", "bc7"]),
    ) {
        let mut image = painting(96, 12);
        image.pixels_mut().step_by(61).for_each(|texel| texel[3] = 90);
        let block = imageops::crop_imm(&image, 4 * column, 4 * row, 4, 4).to_image();

        let options = format!("format = '{format}'\nmips = false");
        let whole = build("a.png", &png(&image), &options).bytes(0, 0);
        let alone = build("a.png", &png(&block), &options).bytes(0, 0);

        prop_assert_eq!(whole.chunks(alone.len()).nth((24 * row + column) as usize), Some(&*alone));
    }
}

#[test]
fn an_opaque_texel_stays_opaque_in_every_format_and_mip() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut image = painting(61, 45);
    for (x, y, texel) in image.enumerate_pixels_mut() {
        texel[0] = texel[0].saturating_add(random.u8(..(y as u8 + 1)));
        if x > 30 && random.u8(..4) == 0 {
            texel[3] = random
                .u8(..)
                .saturating_sub(4 * y as u8)
                .max(250 * u8::from(y < 8));
        }
    }

    for alpha in ["'separate'", "{ cutout = 0.3 }"] {
        let options =
            |format, effort| format!("format = '{format}'\neffort = '{effort}'\nalpha = {alpha}");
        let exact = build("a.png", &png(&image), &options("rgba8", "fast"));

        for format in ["bc1", "bc3", "bc7", "astc"] {
            for effort in ["fast", "normal", "best"] {
                let built = build("a.png", &png(&image), &options(format, effort));

                for mip in 0..exact.texture.mip_count {
                    let (found, expected) = (built.decoded(mip), exact.decoded(mip));
                    let spoilt = expected
                        .pixels()
                        .zip(found.pixels())
                        .filter(|(a, b)| a[3] == 255 && b[3] < 255);
                    assert_eq!(spoilt.count(), 0, "{format}, {effort}, mip {mip}");
                }
            }
        }
        assert_eq!(exact.decoded(3)[(0, 0)][3], 255);
    }
}
