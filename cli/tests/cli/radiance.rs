//! The radiance that `alcedo render` writes, against formulas. Every command runs under Vulkan's
//! validation.

use std::f32::consts::{LN_2, PI};

use glam::{Quat, Vec2, Vec3};
use image::{Rgb32FImage, RgbImage};
use serde_json::json;

use crate::quads::{Quads, grey, png, unlit, unlit_textured};
use crate::sandbox::{Sandbox, tool};

/// The radiance that the camera of [`Quads`] sees.
pub(crate) struct Radiance(Rgb32FImage);

impl Radiance {
    pub(crate) fn of(quads: Quads, flags: &[&str]) -> Self {
        Self::in_project(&Sandbox::new(), quads, flags)
    }

    pub(crate) fn in_project(sandbox: &Sandbox, quads: Quads, flags: &[&str]) -> Self {
        let render = [
            "render",
            "project",
            "-o",
            "out.exr",
            "--size=101x101",
            "--frames=1",
        ];
        quads.write(sandbox);
        sandbox.json(&[&render, flags].concat());

        Self(image::open(sandbox.path("out.exr")).unwrap().into_rgb32f())
    }

    /// The pixel that shows a point must be within 2% of `expected`.
    #[track_caller]
    pub(crate) fn assert(&self, [x, y]: [f32; 2], expected: Vec3) {
        let [column, row] = [x, -y].map(|along| (50.5 * (1.0 + along)) as u32);
        let found = Vec3::from(self.0[(column, row)].0);

        let tolerance = 0.02 * expected.max_element() + 1e-4;
        assert!(
            found.abs_diff_eq(expected, tolerance),
            "{found} at {x}, {y}, not {expected}"
        );
    }
}

/// The microfacet lobe of appendix B of the glTF specification, times the cosine at the light.
fn specular(normal: Vec3, to_light: Vec3, f0: f32, roughness: f32) -> f32 {
    let halfway = (to_light + Vec3::Z).normalize();
    let (n_l, n_v, n_h) = (normal.dot(to_light), normal.z, normal.dot(halfway));
    let a2 = roughness.powi(4);

    let distribution = a2 / (PI * (n_h * n_h * (a2 - 1.0) + 1.0).powi(2));
    let masking = |cosine: f32| (a2 + (1.0 - a2) * cosine * cosine).sqrt();
    let visibility = 0.5 / (n_v * masking(n_l) + n_l * masking(n_v));
    let fresnel = f0 + (1.0 - f0) * (1.0 - halfway.z).powi(5);

    n_l * fresnel * distribution * visibility
}

/// glTF's material times the cosine at the light, seen from +Z. The diffuse base gets what the
/// specular lobe does not reflect in any direction, which is found by quadrature.
fn reflected(normal: Vec3, to_light: Vec3, albedo: f32, metallic: f32, roughness: f32) -> Vec3 {
    const STEPS: u32 = 4096;

    let spiral = (0..STEPS).map(|index| {
        let (height, turn) = (
            (index as f32 + 0.5) / STEPS as f32,
            2.399_963 * index as f32,
        );
        let local = (Vec2::from_angle(turn) * (1.0 - height * height).sqrt()).extend(height);
        Quat::from_rotation_arc(Vec3::Z, normal) * local
    });
    let lobe = |to_light, f0| specular(normal, to_light, f0, roughness);
    let taken = spiral.map(|it| lobe(it, 0.04)).sum::<f32>() * 2.0 * PI / STEPS as f32;

    let dielectric = (1.0 - taken) * albedo / PI * normal.dot(to_light) + lobe(to_light, 0.04);
    Vec3::splat(dielectric * (1.0 - metallic) + lobe(to_light, albedo) * metallic)
}

/// A tenth-size square at a point, turned about Y.
fn tile([x, y]: [f32; 2], degrees: f32) -> serde_json::Value {
    let rotation = Quat::from_rotation_y(degrees.to_radians()).to_array();

    json!({ "translation": [x, y, 0], "scale": [0.1, 0.1, 0.1], "rotation": rotation })
}

#[test]
fn a_plane_in_sunlight_has_the_radiance_of_the_gltf_brdf() {
    let to_sun = Vec3::new(0.6, 0.0, 0.8);
    let cases = [
        (0.0, 1.0, 0.0),
        (0.0, 0.5, 25.0),
        (0.0, 0.7, -30.0),
        (1.0, 0.3, 0.0),
    ];
    let place = |index: usize| [0.0, 0.4 * index as f32 - 0.6];

    let mut quads = Quads::default().sun(to_sun, 3.0);
    for (index, (metallic, roughness, degrees)) in cases.into_iter().enumerate() {
        quads = quads.quad(tile(place(index), degrees), grey(0.5, metallic, roughness));
    }
    let radiance = Radiance::of(quads, &[]);

    for (index, (metallic, roughness, degrees)) in cases.into_iter().enumerate() {
        let normal = Quat::from_rotation_y(f32::to_radians(degrees)) * Vec3::Z;
        let expected = 3.0 * reflected(normal, to_sun, 0.5, metallic, roughness);
        radiance.assert(place(index), expected);
    }
    radiance.assert([0.8, 0.8], Vec3::ZERO);
}

#[test]
fn a_spot_light_falls_with_the_square_of_distance_and_ends_at_its_cone() {
    let cone = json!({ "innerConeAngle": 0.3, "outerConeAngle": 0.35 });
    let spot = json!({ "type": "spot", "intensity": 10, "spot": cone });
    let quads = Quads::default()
        .quad(json!({}), grey(0.5, 0.0, 1.0))
        .light(json!({ "translation": [0, 0, 2] }), spot);
    let radiance = Radiance::of(quads, &[]);

    for x in [0.0, 0.5] {
        let offset = Vec3::new(-x, 0.0, 2.0);
        let lux = 10.0 / offset.length_squared();
        radiance.assert(
            [x, 0.0],
            lux * reflected(Vec3::Z, offset.normalize(), 0.5, 0.0, 1.0),
        );
    }
    radiance.assert([0.8, 0.0], Vec3::ZERO);
}

#[test]
fn white_surfaces_vanish_in_a_furnace() {
    let mut quads = Quads::default();
    for (row, metallic) in [(-0.5, 0.0), (0.0, 0.5), (0.5, 1.0)] {
        for (column, roughness) in [(-0.6, 0.0), (0.0, 0.5), (0.6, 1.0)] {
            quads = quads
                .quad(
                    tile([column - 0.15, row], 0.0),
                    grey(1.0, metallic, roughness),
                )
                .quad(
                    tile([column + 0.15, row], 75.0),
                    grey(1.0, metallic, roughness),
                );
        }
    }

    let Radiance(image) = Radiance::of(quads, &["--sky", "2,2,2"]);

    let worst = image
        .iter()
        .map(|value| (value - 2.0).abs())
        .fold(0.0, f32::max);
    assert!(worst < 0.01, "{worst}");
}

#[test]
fn dark_surfaces_in_a_furnace_show_their_albedo() {
    let quads = Quads::default()
        .quad(tile([-0.5, 0.0], 0.0), grey(0.0, 0.0, 0.0))
        .quad(tile([0.0, 0.0], 60.0), grey(0.0, 0.0, 0.0))
        .quad(tile([0.5, 0.0], 0.0), grey(0.5, 1.0, 1.0));
    let radiance = Radiance::of(quads, &["--sky", "1,1,1"]);

    radiance.assert([-0.5, 0.0], Vec3::splat(0.04));
    radiance.assert([0.0, 0.0], Vec3::splat(0.04 + 0.96 * 0.5_f32.powi(5)));

    // Seen head on, the roughest GGX lobe returns 1 - ln 2 at the first bounce. The rest bounces again.
    radiance.assert([0.5, 0.0], Vec3::splat(0.5 * (1.0 - LN_2) + 0.25 * LN_2));
}

#[test]
fn a_shadow_falls_along_the_suns_rays() {
    let to_sun = Vec3::new(0.5, 0.3, 1.0).normalize();
    let awning = json!({ "translation": [0, 0, 1], "scale": [0.1, 0.1, 0.1] });
    let quads = Quads::default()
        .quad(json!({}), grey(0.5, 0.0, 1.0))
        .quad(awning, grey(0.5, 0.0, 1.0))
        .sun(to_sun, 1.0);
    let radiance = Radiance::of(quads, &[]);

    let lit = reflected(Vec3::Z, to_sun, 0.5, 0.0, 1.0);
    for (inside, outside) in [
        ([-0.57, -0.3], [-0.63, -0.3]),
        ([-0.5, -0.23], [-0.5, -0.17]),
    ] {
        radiance.assert(inside, Vec3::ZERO);
        radiance.assert(outside, lit);
    }
}

#[test]
fn a_normal_maps_red_leans_right_and_its_green_up() {
    let sandbox = Sandbox::new();
    sandbox.write("slope.png", png(|_, _| [166, 191, 231, 255]));

    let mut material = grey(0.5, 0.0, 1.0);
    material["normalTexture"] = json!({ "index": 0 });
    let to_sun = Vec3::new(0.48, 0.64, 0.6);
    let quads = Quads::default()
        .image("slope.png")
        .quad(json!({}), material);
    let radiance = Radiance::in_project(&sandbox, quads.sun(to_sun, 1.0), &[]);

    let normal = Vec3::new(0.302, 0.498, 0.813);
    radiance.assert([0.0, 0.0], reflected(normal, to_sun, 0.5, 0.0, 1.0));
}

#[test]
fn cut_outs_show_what_is_behind_and_blends_go_from_back_to_front() {
    let sandbox = Sandbox::new();
    let top_left_only = |x, y| [255, 255, 255, if x < 8 && y < 8 { 255 } else { 0 }];
    sandbox.write("corner.png", png(top_left_only));

    let [mut near, mut far] = [[1.0, 0.0, 0.0, 0.5], [0.0, 1.0, 0.0, 0.5]].map(unlit);
    let mut masked = unlit_textured([1.0; 4]);
    near["alphaMode"] = "BLEND".into();
    far["alphaMode"] = "BLEND".into();
    masked["alphaMode"] = "MASK".into();

    let at = |z: f32| json!({ "translation": [0, 0, z] });
    let quads = Quads::default().image("corner.png");
    let quads = quads
        .quad(at(1.0), near)
        .quad(at(0.0), far)
        .quad(at(2.0), masked);
    let radiance = Radiance::in_project(&sandbox, quads, &["--sky", "0,0,1"]);

    radiance.assert([-0.5, 0.5], Vec3::ONE);
    radiance.assert([0.5, 0.5], Vec3::new(0.5, 0.25, 0.25));
    radiance.assert([-0.5, -0.5], Vec3::new(0.5, 0.25, 0.25));
}

/// Real GPUs get the blocks as they are stored. The picture is 18×10, so that its last blocks and
/// its small mips are partial.
#[test]
fn each_bc_format_looks_the_same_sampled_as_blocks_or_decoded() {
    check_formats(&["bc1", "bc3", "bc4", "bc5", "bc6h", "bc7"], &["1", "0"]);
}

#[test]
fn formats_of_16_and_32_bits_are_sampled() {
    check_formats(&["r16", "rgba16", "r32f", "rgba32f"], &["1"]);
}

/// Draws a tile in each format, under each setting of `ALCEDO_BLOCK_COMPRESSION`.
fn check_formats(formats: &[&str], settings: &[&str]) {
    let corners = RgbImage::from_fn(18, 10, |x, y| match (x < 8, y < 4) {
        (true, true) => [255, 255, 0].into(),
        (false, false) => [0, 255, 255].into(),
        _ => [0; 3].into(),
    });

    let sandbox = Sandbox::new();
    let (mut quads, mut rules) = (Quads::default(), String::new());
    let place = |index: usize| [index as f32 * 0.3 - 0.75, 0.0];

    for (index, &format) in formats.iter().enumerate() {
        let file = format!("{format}.png");
        corners.save(sandbox.project().join(&file)).unwrap();
        rules += &format!("[[rule]]\nmatch = '{file}'\ntexture.format = '{format}'\n");

        let mut material = unlit_textured([1.0; 4]);
        material["pbrMetallicRoughness"]["baseColorTexture"]["index"] = index.into();
        quads = quads.image(&file).quad(tile(place(index), 0.0), material);
    }
    sandbox.write("alcedo.toml", rules);
    quads.write(&sandbox);

    for setting in settings {
        let mut render = sandbox.command(&["render", "project", "-o", "out.exr"]);
        render.args(["--size=101x101", "--frames=1"]);
        tool(render.env("ALCEDO_BLOCK_COMPRESSION", setting));
        let radiance = Radiance(image::open(sandbox.path("out.exr")).unwrap().into_rgb32f());

        for (index, &format) in formats.iter().enumerate() {
            let channels = match format {
                "bc4" | "r16" | "r32f" => Vec3::X,
                "bc5" => Vec3::X + Vec3::Y,
                _ => Vec3::ONE,
            };

            let [x, _] = place(index);
            radiance.assert([x - 0.055, 0.06], Vec3::new(1.0, 1.0, 0.0) * channels);
            radiance.assert([x + 0.045, -0.04], Vec3::new(0.0, 1.0, 1.0) * channels);
        }
    }
}

#[test]
fn backs_are_drawn_only_if_double_sided_and_a_mirror_keeps_the_front() {
    let mut double_sided = grey(0.5, 0.0, 1.0);
    double_sided["doubleSided"] = true.into();
    let mirrored = json!({ "translation": [0.5, 0, 0], "scale": [-0.1, 0.1, 0.1] });

    let quads = Quads::default()
        .quad(tile([-0.5, 0.0], 180.0), unlit([1.0; 4]))
        .quad(tile([0.0, 0.0], 180.0), double_sided)
        .quad(mirrored, grey(0.5, 0.0, 1.0))
        .sun(Vec3::Z, 1.0);
    let radiance = Radiance::of(quads, &[]);

    let lit = reflected(Vec3::Z, Vec3::Z, 0.5, 0.0, 1.0);
    radiance.assert([-0.5, 0.0], Vec3::ZERO);
    radiance.assert([0.0, 0.0], lit);
    radiance.assert([0.5, 0.0], lit);
}

#[test]
fn a_panorama_lights_the_scene_from_the_right_side() {
    let sandbox = Sandbox::new();
    let red_over_blue = |_, y| {
        if y < 32 {
            [2.0, 0.0, 0.0]
        } else {
            [0.0, 0.0, 2.0]
        }
    };
    let panorama = Rgb32FImage::from_fn(128, 64, |x, y| red_over_blue(x, y).into());
    panorama.save(sandbox.path("sky.exr")).unwrap();

    let facing_up = json!({ "rotation": Quat::from_rotation_x(-PI / 6.0).to_array() });
    let mirror = Quads::default().quad(facing_up, grey(1.0, 1.0, 0.0));
    let radiance = Radiance::in_project(&sandbox, mirror, &["--sky", "sky.exr"]);

    radiance.assert([0.0, 0.0], Vec3::new(2.0, 0.0, 0.0));
}
