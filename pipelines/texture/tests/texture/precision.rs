use alcedo_formats::texture::PixelFormat;
use image::{DynamicImage, ImageBuffer, ImageFormat, Luma, Rgb, Rgb32FImage};

use crate::files::{dx10_dds, shorts};
use crate::{build, save};

#[test]
fn a_height_map_of_16_bits_keeps_every_level() {
    let codes = Vec::from_iter(40_000..40_256);
    let grey = ImageBuffer::<Luma<u16>, _>::from_raw(16, 16, codes.clone()).unwrap();
    let rgb = DynamicImage::from(grey.clone()).into_rgb16();

    for (name, file) in [
        ("a.png", save(grey.clone(), ImageFormat::Png)),
        ("a_height.tif", save(grey.clone(), ImageFormat::Tiff)),
        (
            "IslandHeightmap_x0.png",
            save(rgb.clone(), ImageFormat::Png),
        ),
        ("a_disp_4k.png", save(rgb, ImageFormat::Png)),
        ("a.dds", dx10_dds(56, [16, 16], &shorts(&codes))),
    ] {
        for options in ["", "format = 'astc'", "format = 'uncompressed'"] {
            let built = build(name, &file, options);
            assert_eq!(built.texture.format, PixelFormat::R16, "{name}");
            assert_eq!(built.bytes(0, 0), shorts(&codes), "{name}");

            // The mean of 40000, 40001, 40016 and 40017 is 40008.5.
            let mean = u16::from_le_bytes(*built.bytes(0, 1).first_chunk().unwrap());
            assert!((40_008..=40_009).contains(&mean));

            let exported = image::load_from_memory(&built.export("png", 0)).unwrap();
            assert_eq!(exported.into_luma16(), grey);
        }
    }
}

#[test]
fn data_keeps_16_bits_unless_a_material_packs_it() {
    let file = save(
        ImageBuffer::from_pixel(4, 4, Rgb([1_u16, 2, 3])),
        ImageFormat::Png,
    );

    assert_eq!(
        build("flow_data.png", &file, "").bytes(0, 2),
        shorts(&[1, 2, 3, !0])
    );
    assert_eq!(
        build("brick_orm.png", &file, "").texture.format,
        PixelFormat::Bc7
    );
}

#[test]
fn a_sun_beyond_half_floats_gives_all_of_its_light() {
    let irradiance = |sun: f32, format| {
        let texel = |x, y| Rgb([if (x, y) == (20, 9) { sun } else { 0.0 }; 3]);
        let file = save(Rgb32FImage::from_fn(64, 32, texel), format);

        build("sky.exr", &file, "").texture.irradiance.unwrap().0[0][0]
    };

    for format in [ImageFormat::OpenExr, ImageFormat::Hdr] {
        let ratio = irradiance(1_048_576.0, format) / irradiance(1024.0, format);
        assert!((ratio / 1024.0 - 1.0).abs() < 0.01, "{ratio}");
    }
}

#[test]
fn floats_that_bc6h_cannot_hold_get_a_wider_format() {
    for texel in [[1e6, 1.0, 1.0], [-0.5, 0.5, 0.25]] {
        let file = save(
            Rgb32FImage::from_pixel(4, 4, Rgb(texel)),
            ImageFormat::OpenExr,
        );
        assert_eq!(build("a.exr", &file, "").values(0, 2)[0][..3], texel);
    }
}

#[test]
fn a_faint_displacement_along_three_axes_keeps_them_all() {
    let offsets = [0.001, 0.002, -0.001];
    let file = save(
        Rgb32FImage::from_pixel(4, 4, Rgb(offsets)),
        ImageFormat::OpenExr,
    );

    assert_eq!(build("a_disp.exr", &file, "").values(0, 0)[0][..3], offsets);
}
