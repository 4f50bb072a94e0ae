use image::{Rgba, RgbaImage};

use crate::{UNCOMPRESSED, build, png};

fn checkerboard(even: [u8; 4], odd: [u8; 4]) -> Vec<u8> {
    png(&RgbaImage::from_fn(4, 4, |x, y| {
        Rgba(if (x + y) % 2 == 0 { even } else { odd })
    }))
}

/// Thin green blades on transparent black.
fn grass() -> RgbaImage {
    RgbaImage::from_fn(128, 128, |x, y| {
        let is_blade = (x as f32 * 0.9 + 3.0 * (y as f32 / 11.0).sin()).sin() > 0.7;

        Rgba(if is_blade { [40, 200, 60, 255] } else { [0; 4] })
    })
}

fn coverage(image: &RgbaImage, threshold: u8) -> f64 {
    let covered = image.pixels().filter(|texel| texel[3] >= threshold).count();

    covered as f64 / image.pixels().len() as f64
}

#[test]
fn colour_is_averaged_as_light_and_data_as_numbers() {
    let file = checkerboard([0, 0, 0, 255], [255; 4]);

    // Half of the light is 1.055 * 0.5^(1 / 2.4) - 0.055 = 0.7354 in sRGB.
    assert_eq!(
        build("a.png", &file, UNCOMPRESSED).bytes(0, 2),
        [188, 188, 188, 255]
    );
    assert_eq!(
        build("a_orm.png", &file, UNCOMPRESSED).bytes(0, 2),
        [128, 128, 128, 255]
    );
}

#[test]
fn every_grey_keeps_its_value_down_the_chain() {
    let ramp = RgbaImage::from_fn(1024, 4, |x, _| Rgba([(x / 4) as u8, 0, 0, 255]));
    let mip = build("a.png", &png(&ramp), UNCOMPRESSED).decoded(2);

    assert!(mip.pixels().map(|texel| texel[0]).eq(0..=255));
}

#[test]
fn normals_are_renormalised() {
    // (±0.8, 0, 0.6), whose mean has a length of 0.6.
    let file = checkerboard([230, 128, 204, 255], [26, 128, 204, 255]);

    assert_eq!(
        build("a_normal.png", &file, UNCOMPRESSED).bytes(0, 2),
        [128, 128, 255, 255]
    );
}

#[test]
fn every_texel_of_an_odd_size_counts_equally() {
    for lit in 0..5 {
        let row = RgbaImage::from_fn(5, 1, |x, _| Rgba([if x == lit { 250 } else { 0 }; 4]));

        assert_eq!(
            build("a_data.png", &png(&row), UNCOMPRESSED).bytes(0, 2),
            [50; 4]
        );
    }
}

#[test]
fn foliage_keeps_its_coverage_from_afar() {
    let grass = grass();

    for (options, threshold) in [
        ("", 128),
        ("alpha = { cutout = 0.8 }", 204),
        ("format = 'rgba16f'", 128),
    ] {
        let built = build("grass.png", &png(&grass), options);

        for mip in 0..5 {
            let found = coverage(&built.decoded(mip), threshold);
            let expected = coverage(&grass, threshold);
            assert!(
                (found - expected).abs() < 0.03,
                "mip {mip}: {found} for {expected}"
            );
        }
    }
}

#[test]
fn foliage_has_no_dark_fringe() {
    let options = format!("{UNCOMPRESSED}\nalpha = {{ cutout = 0.5 }}");
    let built = build("grass.png", &png(&grass()), &options);

    for mip in 0..built.texture.mip_count {
        let is_green = built
            .decoded(mip)
            .pixels()
            .all(|texel| texel.0[..3] == [40, 200, 60]);
        assert!(is_green, "mip {mip}");
    }
}

#[test]
fn alpha_that_is_not_opacity_does_not_weight_the_colour() {
    let file = checkerboard([0; 4], [255; 4]);
    let options = format!("{UNCOMPRESSED}\nalpha = 'separate'");

    assert_eq!(
        build("a.png", &file, &options).bytes(0, 2),
        [188, 188, 188, 128]
    );
}
