use std::f32::consts::{PI, TAU};

use alcedo_formats::texture::{PixelFormat, Shape};
use glam::Vec3;
use half::f16;
use image::{ImageFormat, Rgb, Rgb32FImage};

use crate::{Built, UNCOMPRESSED, build, save};

/// The middles of the faces, in order.
const AXES: [Vec3; 6] = [
    Vec3::X,
    Vec3::NEG_X,
    Vec3::Y,
    Vec3::NEG_Y,
    Vec3::Z,
    Vec3::NEG_Z,
];

fn panorama(radiance: impl Fn(Vec3) -> Vec3) -> Vec<u8> {
    let image = Rgb32FImage::from_fn(256, 128, |x, y| {
        let (east, north) = (((x as f32 + 0.5) / 256.0 - 0.5) * TAU).sin_cos();
        let (out, up) = ((y as f32 + 0.5) / 128.0 * PI).sin_cos();

        Rgb(radiance(Vec3::new(out * east, up, -out * north)).into())
    });

    save(image, ImageFormat::OpenExr)
}

fn texels(sky: &Built, face: u32, mip: u32) -> Vec<Vec3> {
    let half = |bytes: &[u8], c: usize| f16::from_le_bytes([bytes[2 * c], bytes[2 * c + 1]]);
    let texel = |bytes| Vec3::from([0, 1, 2].map(|c| half(bytes, c).to_f32()));

    sky.bytes(face, mip).chunks(8).map(texel).collect()
}

#[test]
fn a_panorama_becomes_a_cube_that_survives_export() {
    let sky = build("sky.exr", &panorama(|_| Vec3::ONE), "");
    let texture = &sky.texture;
    assert_eq!(
        (texture.shape, texture.format),
        (Shape::Cube, PixelFormat::Bc6h)
    );
    assert_eq!((texture.width, texture.mip_count), (64, 4));

    for extension in ["dds", "ktx2"] {
        let again = build(&format!("sky.{extension}"), &sky.export(extension, 0), "");
        assert_eq!(again.bytes(5, 3), sky.bytes(5, 3));
    }
}

#[test]
fn faces_are_oriented_as_vulkan_specifies() {
    let sky = build("sky.exr", &panorama(|ray| ray + 1.0), UNCOMPRESSED);

    // The table "Cube map face and coordinate selection", at s = 1 and t = 0.
    let top_rights = [
        [1, 1, -1],
        [-1, 1, 1],
        [1, 1, -1],
        [1, -1, 1],
        [1, 1, 1],
        [-1, 1, -1],
    ];

    for (face, corner) in (0..).zip(top_rights) {
        let expected = Vec3::from(corner.map(|sign| sign as f32)).normalize() + 1.0;
        assert!(
            texels(&sky, face, 0)[63].abs_diff_eq(expected, 0.02),
            "face {face}"
        );
    }
}

#[test]
fn a_uniform_sky_is_the_same_at_every_roughness() {
    let color = Vec3::new(3.0, 1.0, 0.25);
    let sky = build("sky.exr", &panorama(|_| color), UNCOMPRESSED);

    for mip in 0..sky.texture.mip_count {
        assert!(
            texels(&sky, 2, mip)
                .iter()
                .all(|texel| texel.abs_diff_eq(color, 0.005))
        );
    }
}

/// A cosine lobe takes the radiance `1 + ray` to `1 + 2/3 normal`. At roughness 1, GGX is one too.
#[test]
fn diffuse_light_and_the_roughest_mip_are_cosine_convolutions() {
    let sky = build("sky.exr", &panorama(|ray| ray + 1.0), UNCOMPRESSED);

    for (face, normal) in (0..).zip(AXES) {
        let expected = 1.0 + normal * (2.0 / 3.0);

        let diffuse = sky.texture.irradiance.unwrap().evaluate(normal.into());
        assert!(
            Vec3::from(diffuse).abs_diff_eq(expected, 0.005),
            "{diffuse:?}"
        );

        let roughest = texels(&sky, face, 3);
        let middle = [27, 28, 35, 36]
            .map(|index| roughest[index])
            .into_iter()
            .sum::<Vec3>()
            / 4.0;
        assert!(middle.abs_diff_eq(expected, 0.02), "{middle}");
    }
}

#[test]
fn a_sun_spreads_into_the_shape_of_the_ggx_lobe() {
    let sun = |ray: Vec3| Vec3::splat(if ray.z < -0.999 { 1000.0 } else { 0.0 });
    let sky = build("sky.exr", &panorama(sun), UNCOMPRESSED);

    // Mip 1 of 4 has a roughness of 1/3. This is the row just below the middle of the -Z face.
    let row = &texels(&sky, 5, 1)[16 * 32..][16..32];
    let alpha_squared = (1.0_f32 / 3.0).powi(4);
    let lobe = |column: usize| {
        let cosine = Vec3::new(column as f32 + 0.5, 0.5, 16.0).normalize().z;
        cosine / ((0.5 + 0.5 * cosine) * (alpha_squared - 1.0) + 1.0).powi(2)
    };

    for (column, texel) in row.iter().enumerate() {
        let ratio = (texel.x / row[0].x) / (lobe(column) / lobe(0));
        assert!((ratio - 1.0).abs() < 0.1, "column {column}: {ratio}");
    }
}
