use alcedo_engine::{Quality, Settings};
use alcedo_formats::texture::PixelFormat;
use image::{DynamicImage, ImageFormat, Rgb, Rgb32FImage};

use crate::{UNCOMPRESSED, build, engine, painting, png, psnr, save};

#[test]
fn every_lossless_format_gives_the_same_texture() {
    let image = painting(21, 10);
    let expected = build("a.png", &png(&image), UNCOMPRESSED);
    assert_eq!(expected.bytes(0, 0), *image.as_raw());

    for extension in ["png", "tga", "bmp", "tiff", "webp"] {
        let format = ImageFormat::from_extension(extension).unwrap();
        let rgb = DynamicImage::from(image.clone()).into_rgb8();

        for file in [save(image.clone(), format), save(rgb, format)] {
            let built = build(&format!("a.{extension}"), &file, UNCOMPRESSED);
            assert_eq!(built.digest, expected.digest, "{extension}");
        }
    }
}

#[test]
fn a_jpeg_is_recognised_under_any_extension() {
    let image = painting(32, 32);
    let file = save(
        DynamicImage::from(image.clone()).into_rgb8(),
        ImageFormat::Jpeg,
    );

    assert!(
        psnr(
            &build("photo.PNG", &file, UNCOMPRESSED).decoded(0),
            &image,
            3
        ) > 30.0
    );
}

#[test]
fn a_16_bit_colour_png_looks_like_its_8_bit_twin() {
    let image = painting(16, 16);
    let deep = save(
        DynamicImage::from(image.clone()).into_rgba16(),
        ImageFormat::Png,
    );

    assert_eq!(
        build("a.png", &deep, "").digest,
        build("a.png", &png(&image), "").digest
    );
}

#[test]
fn a_gamma_chunk_is_ignored() {
    let plain = png(&painting(8, 8));

    let chunk = [&b"gAMA"[..], &45_455_u32.to_be_bytes()].concat();
    let mut crc = flate2::Crc::new();
    crc.update(&chunk);
    let (header, rest) = plain.split_at(33);
    let tagged = [
        header,
        &[0, 0, 0, 4],
        &chunk,
        &crc.sum().to_be_bytes(),
        rest,
    ]
    .concat();

    assert_eq!(
        build("a.png", &tagged, "").digest,
        build("a.png", &plain, "").digest
    );
}

#[test]
fn floats_keep_their_range_in_bc6h() {
    let image = Rgb32FImage::from_pixel(8, 8, Rgb([40.0, 2.5, 0.5]));

    for (name, format) in [("a.exr", ImageFormat::OpenExr), ("a.hdr", ImageFormat::Hdr)] {
        let built = build(name, &save(image.clone(), format), "");
        assert_eq!(built.texture.format, PixelFormat::Bc6h);

        let mut texels = [0.0; 48];
        bcdec_rs::bc6h_float(&built.bytes(0, 1), &mut texels, 12, false);
        for (found, expected) in texels.into_iter().zip([40.0, 2.5, 0.5]) {
            assert!(
                (found / expected - 1.0).abs() < 0.02,
                "{found} is not {expected}"
            );
        }
    }
}

#[test]
fn a_target_chooses_the_format_and_caps_the_size() {
    let config = "[target.mobile.texture]\nformat = 'astc'\nmax_size = 20";
    let files = [
        ("a.png", png(&painting(64, 32))),
        ("alcedo.toml", config.into()),
    ];

    let mut settings = Settings::default();
    settings.target = Some("mobile".into());

    let engine = engine();
    let report = engine.build_files(files, settings).unwrap();
    let texture: alcedo_formats::texture::Texture =
        engine.cas().get_node(report.assets[0].digest).unwrap();

    assert_eq!(texture.format, PixelFormat::Astc4x4);
    assert_eq!(
        (texture.width, texture.height, texture.mip_count),
        (16, 8, 5)
    );
}

#[test]
fn a_final_build_redoes_only_what_a_draft_did_worse() {
    let file = png(&painting(16, 16));
    let files = || [("a.png", file.clone()), ("a_normal.png", file.clone())];

    let mut draft = Settings::default();
    draft.quality = Quality::Draft;

    let engine = engine();
    assert_eq!(engine.build_files(files(), draft).unwrap().built, 2);
    assert_eq!(
        engine
            .build_files(files(), Settings::default())
            .unwrap()
            .built,
        1
    );
}
