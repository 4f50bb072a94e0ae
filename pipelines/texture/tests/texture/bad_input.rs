use std::sync::LazyLock;

use image::{DynamicImage, ImageFormat};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::containers::{uastc, zstandard_rgb};
use crate::files::{Ktx2, dx10_dds, masked_dds, tagged_png, tga, tiff};
use crate::{UNCOMPRESSED, build, engine, painting, png, report, save};

fn samples() -> &'static [(&'static str, Vec<u8>)] {
    static SAMPLES: LazyLock<Vec<(&str, Vec<u8>)>> = LazyLock::new(|| {
        let image = DynamicImage::from(painting(12, 9));
        let built = build("a.png", &png(&painting(12, 9)), "");
        let volume = Ktx2 {
            depth: 2,
            keys: vec![("KTXorientation", "luo"), ("KTXswizzle", "bgr1")],
            ..Ktx2::new(123, [2, 2], &[0x55; 32])
        };

        vec![
            ("a.png", save(image.to_rgb8(), ImageFormat::Png)),
            ("a.jpg", save(image.to_rgb8(), ImageFormat::Jpeg)),
            ("a.tga", save(image.to_rgb8(), ImageFormat::Tga)),
            ("a.bmp", save(image.to_rgb8(), ImageFormat::Bmp)),
            ("a.tif", save(image.to_rgb8(), ImageFormat::Tiff)),
            ("a.webp", save(image.to_rgb8(), ImageFormat::WebP)),
            ("a.hdr", save(image.to_rgb32f(), ImageFormat::Hdr)),
            ("a.exr", save(image.to_rgb32f(), ImageFormat::OpenExr)),
            ("a.dds", built.export("dds", 0)),
            ("a.ktx2", built.export("ktx2", 0)),
            ("b.ktx2", uastc([1, 2, 3, 4]).bytes()),
            ("c.ktx2", zstandard_rgb(&[7; 48])),
            (
                "b.dds",
                masked_dds(0x41, 16, [0x7C00, 0x3E0, 0x1F, 0x8000], [3, 2], &[9; 12]),
            ),
            ("c.dds", dx10_dds(84, [4, 4], &[0x35; 16])),
            ("d.ktx2", volume.bytes()),
            ("e.ktx2", Ktx2::new(155, [4, 4], &[0x35; 16]).bytes()),
            (
                "f.ktx2",
                Ktx2::new(1_000_066_004, [6, 6], &[0x35; 16]).bytes(),
            ),
            (
                "b.tga",
                tga([1, 8, 0, 16], [2, 2], &[1, 2, 3, 4], &[0, 1, 1, 0]),
            ),
            (
                "b.tif",
                tiff(
                    [2, 2],
                    &[(258, &[4]), (262, &[3]), (320, &[7; 48])],
                    &[0x12, 0x34],
                ),
            ),
            ("c.tif", save(image.to_rgba32f(), ImageFormat::Tiff)),
            (
                "b.png",
                tagged_png(
                    &painting(2, 2),
                    Some(moxcms::ColorProfile::new_display_p3()),
                    6,
                ),
            ),
        ]
    });

    &SAMPLES
}

#[track_caller]
pub(crate) fn refusal(name: &str, bytes: &[u8]) -> String {
    let report = report(&engine(), name, bytes, "");
    assert_eq!(report.errors.len(), 1, "{name}");
    assert_eq!(report.errors[0].source.as_str(), name);

    report.errors[0].message.clone()
}

fn patched(name: &str, offset: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = samples()
        .iter()
        .find(|sample| sample.0 == name)
        .unwrap()
        .1
        .clone();
    file[offset..offset + bytes.len()].copy_from_slice(bytes);

    file
}

#[test]
fn half_a_file_is_refused_in_every_format() {
    for (name, file) in samples() {
        let message = refusal(name, &file[..file.len() / 2]);
        assert!(message.contains("cut short"), "{name}: {message}");
    }
}

#[test]
fn a_jpeg_that_ends_within_its_scan_is_refused() {
    let file = save(
        DynamicImage::from(painting(64, 64)).into_rgb8(),
        ImageFormat::Jpeg,
    );

    assert!(refusal("a.jpg", &file[..file.len() - 100]).contains("cut short"));
}

#[test]
fn a_header_that_claims_a_huge_size_is_refused() {
    let side = |texels: u32| [texels.to_le_bytes(); 2].concat();

    for (name, offset, bytes, cause) in [
        ("a.tga", 12, vec![0xFF; 4], "65535×65535 pixels; the limit"),
        (
            "a.tga",
            12,
            vec![0, 0x40, 0, 0x40],
            "16384×16384 pixels, more than",
        ),
        ("a.bmp", 18, side(20_000), "20000×20000 pixels, more than"),
        ("a.dds", 12, side(1 << 30), "the limit"),
        ("a.dds", 12, side(16_384), "cut short"),
        ("a.dds", 28, vec![99], "99 mips"),
        ("c.ktx2", 120, vec![255], "blocks of 256 texels"),
        ("c.ktx2", 20, side(16_384), "48 bytes where"),
        ("b.ktx2", 20, side(16_384), "more than the file can hold"),
    ] {
        let message = refusal(name, &patched(name, offset, &bytes));
        assert!(message.contains(cause), "{name}: {message}");
    }
}

#[test]
fn what_is_no_image_is_told_apart() {
    assert!(refusal("a.png", b"").contains("empty"));
    assert!(refusal("a.png", b"<html>").contains("not a PNG"));
    assert!(
        refusal("a.png", b"version https://git-lfs.github.com/spec/v1").contains("git lfs pull")
    );
}

#[test]
fn a_misspelt_option_is_reported_with_the_nearest_key() {
    let errors = report(&engine(), "a.png", &samples()[0].1, "max_szie = 4").errors;

    assert_eq!(errors[0].position.map(|(line, _)| line), Some(2));
    assert!(errors[0].message.contains("max_size"));
}

proptest! {
    #![proptest_config(crate::seeded(4000))]

    #[test]
    fn a_damaged_image_is_built_or_refused_with_a_cause(
        sample: Index,
        edits in prop::collection::vec(any::<(Index, u8)>(), 1..4),
    ) {
        let (name, mut file) = sample.get(samples()).clone();
        for (place, byte) in edits {
            *place.get_mut(&mut file) = byte;
        }

        let report = report(&engine(), name, &file, UNCOMPRESSED);
        prop_assert_eq!(report.assets.len() + report.errors.len(), 1);
        prop_assert!(report.errors.iter().all(|error| !error.message.contains("has a bug")), "{:?}", report.errors);
    }
}
