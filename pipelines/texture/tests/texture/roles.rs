use alcedo_formats::texture::PixelFormat::{Bc4, Bc5, Bc7};
use glam::Vec3;
use image::{Rgba, RgbaImage};

use crate::{build, engine, painting, png, report};

fn flat(texel: [u8; 4]) -> RgbaImage {
    RgbaImage::from_pixel(8, 8, Rgba(texel))
}

fn ripples(alpha: u8) -> RgbaImage {
    RgbaImage::from_fn(25, 25, |x, y| {
        let normal = Vec3::new((x as f32).sin(), (y as f32).cos(), 1.5).normalize();
        let codes = (normal * 127.5 + 128.0).extend(alpha.into());

        Rgba(codes.to_array().map(|code| code as u8))
    })
}

#[test]
fn a_name_that_the_pixels_bear_out_gives_the_role() {
    let (grey, packed) = (flat([90, 90, 90, 255]), flat([240, 130, 0, 255]));

    for (name, image, format) in [
        ("brick_normal.png", ripples(255), Bc5),
        ("normal.png", ripples(255), Bc5),
        ("Brick-Nor_GL_2k.png", ripples(255), Bc5),
        ("brick_n.png", flat([150, 110, 255, 255]), Bc5),
        ("brick_roughness.png", grey.clone(), Bc4),
        ("brick_mask.png", grey, Bc7),
        ("brick_arm.png", packed.clone(), Bc7),
        ("brick_metal_rough.png", packed, Bc7),
        ("brick_arm_4k.png", painting(8, 8), Bc7),
        ("brick_ORM.png", painting(8, 8), Bc7),
    ] {
        let texture = build(name, &png(&image), "").texture;
        assert_eq!((texture.format, texture.srgb), (format, false), "{name}");
    }
}

#[test]
fn a_picture_is_a_colour_whatever_its_name() {
    let mut sprite = flat([120, 120, 120, 255]);
    sprite[(7, 7)] = Rgba([0; 4]);
    let mut red_eye = flat([120, 120, 120, 255]);
    red_eye[(3, 3)] = Rgba([255, 0, 0, 255]);

    let opaque = [
        painting(16, 16),
        red_eye,
        flat([66, 133, 244, 255]),
        flat([240, 160, 0, 255]),
    ];
    let with_alpha = [sprite, flat([30, 180, 90, 100])];

    let check = |word, image: &RgbaImage| {
        let name = format!("thing_{word}.png");
        let plain = build("thing.png", &png(image), "");
        assert_eq!(build(&name, &png(image), "").digest, plain.digest, "{name}");
    };
    for word in ["normal", "n", "bump", "height", "rough"] {
        opaque
            .iter()
            .chain(&with_alpha)
            .for_each(|image| check(word, image));
    }
    for word in ["arm", "mask"] {
        with_alpha.iter().for_each(|image| check(word, image));
    }
    check("arm", &opaque[0]);
    check("arm", &flat([255; 4]));
    check("normal", &flat([201, 201, 201, 255]));
}

#[test]
fn a_normal_map_by_its_name_keeps_its_alpha_and_the_sign_of_its_z() {
    let inward = flat([128, 204, 26, 255]);

    for image in [ripples(100), inward] {
        let built = build("a_normal.png", &png(&image), "");
        assert_eq!((built.texture.format, built.texture.srgb), (Bc7, false));
    }
}

#[test]
fn a_word_that_the_pixels_leave_open_is_reported_until_a_rule_settles_it() {
    for (name, image) in [
        ("robot_arm.png", painting(8, 8)),
        ("robot_arm.png", flat([240, 160, 0, 255])),
        ("slope_normal.png", flat([204, 128, 230, 255])),
        ("face_mask.png", painting(8, 8)),
        ("button_normal.png", flat([66, 133, 244, 255])),
    ] {
        let file = png(&image);
        let warnings = report(&engine(), name, &file, "").warnings;
        assert!(warnings[0].message.contains("texture.role"), "{name}");
        assert_eq!(
            report(&engine(), name, &file, "role = 'color'").warnings,
            []
        );
    }
}

#[test]
fn a_rule_outranks_both_name_and_pixels() {
    assert!(
        build("a_normal.png", &png(&ripples(255)), "role = 'color'")
            .texture
            .srgb
    );
    assert_eq!(
        build("a.png", &png(&painting(8, 8)), "role = 'normal'")
            .texture
            .format,
        Bc5
    );
}
