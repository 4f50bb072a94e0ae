//! What files say of their texels.

use image::metadata::Orientation;
use image::{DynamicImage, Rgba, RgbaImage};
use moxcms::{ColorProfile, DataColorSpace, LutDataType, LutStore, LutType, LutWarehouse};

use crate::containers::uastc;
use crate::files::{Ktx2, coded_dds, dx10_dds, shorts, tagged_png, tga, tiff, with_words, words};
use crate::{UNCOMPRESSED, build, first, painting, png, values};

#[test]
fn each_exif_and_tiff_orientation_is_turned_as_the_image_crate_does() {
    let image = painting(3, 2);

    for number in 1..=8 {
        let mut expected = DynamicImage::from(image.clone());
        expected.apply_orientation(Orientation::from_exif(number as u8).unwrap());

        let tags = [
            (258, &[8; 4][..]),
            (262, &[2]),
            (274, &[number]),
            (277, &[4]),
            (338, &[2]),
        ];
        for file in [
            tagged_png(&image, None, number),
            tiff([3, 2], &tags, &image),
        ] {
            assert_eq!(
                build("a.png", &file, UNCOMPRESSED).decoded(0),
                expected.to_rgba8()
            );
        }
    }
}

#[test]
fn radiance_and_ktx2_are_turned_upright() {
    let radiance = |axes: &str| {
        let texels = [1, 2, 3, 4, 5, 6].map(|red| [red, 0, 0, 136]);
        let file = [
            format!("#?RADIANCE\n\n{axes}\n").as_bytes(),
            texels.as_flattened(),
        ]
        .concat();

        Vec::from_iter(
            values("a.hdr", &file, UNCOMPRESSED)
                .iter()
                .map(|it| it[0] as u8),
        )
    };
    assert_eq!(radiance("+Y 2 +X 3"), [4, 5, 6, 1, 2, 3]);
    assert_eq!(radiance("-Y 2 -X 3"), [3, 2, 1, 6, 5, 4]);
    assert_eq!(radiance("+X 3 +Y 2"), [2, 4, 6, 1, 3, 5]);

    let keys = vec![("KTXorientation", "ruo")];
    let file = Ktx2 {
        depth: 2,
        keys,
        ..Ktx2::new(9, [1, 2], &[1, 2, 3, 4])
    };
    let built = build("a.ktx2", &file.bytes(), "");
    assert!(built.decoded(0).pixels().map(|it| it[0]).eq([4, 3, 2, 1]));
}

#[test]
fn compressed_blocks_that_are_upside_down_are_not_kept() {
    let rows = words(&[0x001F_F800, 0x5555_0000]);
    let file = Ktx2 {
        keys: vec![("KTXorientation", "ru")],
        ..Ktx2::new(134, [4, 4], &rows)
    };

    let [red, _, blue, _] = build("a.ktx2", &file.bytes(), "").decoded(0)[(0, 0)].0;
    assert!(red < 4 && blue > 251);
}

#[test]
fn a_swizzle_is_applied() {
    let swizzled = |format, letters, texel: &[u8]| {
        let keys = vec![("KTXswizzle", letters)];
        first(
            "a.ktx2",
            &Ktx2 {
                keys,
                ..Ktx2::new(format, [1, 1], texel)
            }
            .bytes(),
        )
    };

    assert_eq!(swizzled(43, "bgr1", &[1, 2, 3, 4]), [3, 2, 1, 255]);
    assert_eq!(swizzled(22, "rrrg", &[90, 30]), [90, 90, 90, 30]);
    assert_eq!(swizzled(9, "111r", &[77]), [255, 255, 255, 77]);
}

fn with_tga_alpha_type(file: Vec<u8>, kind: u8) -> Vec<u8> {
    let mut area = [0; 495];
    (area[0], area[1], area[494]) = (0xEF, 1, kind);

    let footer = words(&[file.len() as u32, 0]);
    [&file[..], &area, &footer, b"TRUEVISION-XFILE.\0"].concat()
}

#[test]
fn premultiplied_alpha_is_divided_out() {
    let texel = [17, 51, 17, 51];
    let tags = [(258, &[8; 4][..]), (262, &[2]), (277, &[4]), (338, &[1])];
    let ktx2 = |format, texel: [u8; 4]| {
        Ktx2 {
            is_premultiplied: true,
            ..Ktx2::new(format, [1, 1], &texel)
        }
        .bytes()
    };

    for file in [
        tiff([1, 1], &tags, &texel),
        with_words(dx10_dds(28, [1, 1], &texel), &[(36, 2)]),
        with_tga_alpha_type(tga([2, 32, 8, 0], [1, 1], &[], &texel), 4),
        ktx2(37, texel),
        ktx2(43, texel),
    ] {
        assert_eq!(first("a.tga", &file), [85, 255, 85, 51]);
    }

    // In an sRGB format it is the light that is multiplied, and a fifth of white is code 124.
    assert_eq!(
        first("a.ktx2", &ktx2(43, [124, 0, 124, 51])),
        [255, 0, 255, 51]
    );

    let grey = words(&[0x8484, 0, 0x8410_8410, 0]);
    assert_eq!(first("a.dds", &coded_dds(b"DXT4", [4, 4], &grey))[0], 255);
}

#[test]
fn unused_alpha_is_opaque_and_used_alpha_stays() {
    let targa = |alpha_bits, alpha| tga([2, 32, alpha_bits, 0], [1, 1], &[], &[9, 9, 9, alpha]);
    let extra = tiff(
        [1, 1],
        &[(258, &[8; 4]), (262, &[2]), (277, &[4]), (338, &[0])],
        &[9; 4],
    );

    for (name, file, alpha) in [
        ("a.tga", targa(0, 0), 255),
        ("a.tga", targa(0, 7), 7),
        ("a.tga", targa(8, 0), 0),
        ("a.tga", with_tga_alpha_type(targa(8, 7), 1), 255),
        ("a.dds", dx10_dds(88, [1, 1], &[9; 4]), 255),
        (
            "a.dds",
            with_words(dx10_dds(28, [1, 1], &[9; 4]), &[(36, 3)]),
            255,
        ),
        ("a.tif", extra.clone(), 255),
        ("a_data.tif", extra, 9),
    ] {
        assert_eq!(first(name, &file), [9, 9, 9, alpha], "{name}");
    }
}

#[test]
fn two_channel_normal_maps_get_their_x_y_and_z() {
    // (0.6, 0, 0.8), but for the nearest green that five or six bits have.
    let dxt5 = |color: u32| {
        coded_dds(
            b"DXT5",
            [4, 4],
            &words(&[204 * 0x101, 0, color * 0x1_0001, 0]),
        )
    };
    let rrrg = Ktx2 {
        curve: 1,
        channel: 5,
        ..uastc([204, 204, 204, 130])
    };

    for (name, file) in [
        ("a_normal.dds", dxt5(31 << 11 | 32 << 5)),
        ("a_n.dds", dxt5(31 << 11 | 32 << 5 | 16)),
        ("a_normal.dds", dxt5(16 << 11 | 32 << 5 | 16)),
        (
            "a.dds",
            with_words(dxt5(32 << 5), &[(22, u32::from_le_bytes(*b"xGxR"))]),
        ),
        ("a.ktx2", rrrg.bytes()),
        (
            "a_normal.ktx2",
            Ktx2::new(37, [1, 1], &[204, 204, 204, 130]).bytes(),
        ),
        ("a_normal.dds", dx10_dds(49, [1, 1], &[204, 130])),
        ("a.dds", dx10_dds(37, [1, 1], &shorts(&[19_660, 642]))),
    ] {
        assert_eq!(first(name, &file), [204, 130, 229, 255], "{name}");
    }
}

#[test]
fn a_float_normal_map_may_be_signed_or_not() {
    for stored in [[-0.6, 0.0, 0.8], [0.2, 0.5, 0.9]] {
        let file = dx10_dds(6, [1, 1], &words(&stored.map(f32::to_bits)));
        assert_eq!(first("a_normal.dds", &file), [51, 128, 230, 255]);
    }
}

#[test]
fn a_directx_normal_map_is_flipped_by_its_name_or_a_rule() {
    let file = png(&RgbaImage::from_pixel(4, 4, Rgba([128, 51, 230, 255])));

    for (name, options, green) in [
        ("a_nor_dx_2k.png", "", 204),
        ("A_1K_NormalDX.png", "", 204),
        ("a_Normal_DirectX.png", "", 204),
        ("normal-dx.png", "", 204),
        ("a_dx_normal.png", "", 204),
        ("a_normal.png", "normals = 'directx'", 204),
        ("a_nor_dx.png", "normals = 'opengl'", 51),
        ("a_nor_gl.png", "", 51),
        ("ford_xdx_normal.png", "", 51),
        ("a_dx.png", "normals = 'directx'", 51),
    ] {
        assert_eq!(
            build(name, &file, options).decoded(0)[(0, 0)][1],
            green,
            "{name}"
        );
    }
}

#[test]
fn a_profile_converts_colour_and_nothing_else() {
    let image = RgbaImage::from_pixel(1, 1, Rgba([200, 100, 50, 77]));
    let tagged = |profile| tagged_png(&image, Some(profile), 1);

    // By the matrix from Display P3 to sRGB in CSS Color 4.
    let p3 = tagged(ColorProfile::new_display_p3());
    let ktx2 = Ktx2 {
        primaries: 10,
        ..Ktx2::new(43, [1, 1], &image)
    };
    assert_eq!(first("a.png", &p3), [215, 93, 31, 77]);
    assert_eq!(first("a.ktx2", &ktx2.bytes()), [215, 93, 31, 77]);

    let untouched = format!("{UNCOMPRESSED}\nmetadata = false");
    assert_eq!(build("a.png", &p3, &untouched).decoded(0), image);
    assert_eq!(first("a_data.png", &p3), [200, 100, 50, 77]);
    assert_eq!(
        first("a.png", &tagged(ColorProfile::new_srgb())),
        [200, 100, 50, 77]
    );
}

#[test]
fn a_linear_ktx2_that_serves_as_colour_keeps_its_light() {
    let file = Ktx2::new(37, [1, 1], &[51, 0, 255, 51]).bytes();
    let built = build("a.ktx2", &file, "role = 'color'");

    assert!(built.texture.srgb);
    assert_eq!(built.decoded(0)[(0, 0)].0, [124, 0, 255, 51]);
}

#[test]
fn inks_are_converted_by_their_profile() {
    // A press whose paper is white and each of whose inks is black: L* of 100 or of 0, and no tint.
    let corners = (0..16).flat_map(|corner| [if corner == 0 { 0xFF00 } else { 0 }, 0x8000, 0x8000]);
    let table = LutWarehouse::Lut(LutDataType {
        num_input_channels: 4,
        num_output_channels: 3,
        num_clut_grid_points: 2,
        matrix: moxcms::Matrix3d::IDENTITY,
        num_input_table_entries: 2,
        num_output_table_entries: 2,
        input_table: LutStore::Store16([0, !0].repeat(4)),
        clut_table: LutStore::Store16(corners.collect()),
        output_table: LutStore::Store16([0, !0].repeat(3)),
        lut_type: LutType::Lut16,
    });
    let mut press = ColorProfile::default();
    (press.color_space, press.pcs) = (DataColorSpace::Cmyk, DataColorSpace::Lab);
    press.profile_class = moxcms::ProfileClass::OutputDevice;
    press.lut_a_to_b_perceptual = Some(table);

    let mut file = std::io::Cursor::new(Vec::new());
    let mut encoder = ::tiff::encoder::TiffEncoder::new(&mut file).unwrap();
    let mut page = encoder
        .new_image::<::tiff::encoder::colortype::CMYK8>(1, 1)
        .unwrap();
    let profile = press.encode().unwrap();
    page.encoder()
        .write_tag(::tiff::tags::Tag::IccProfile, &profile[..])
        .unwrap();
    page.write_data(&[128, 0, 0, 0]).unwrap();

    // Half of one ink gives an L* of 50, which is 119 in sRGB.
    let found = first("a.tif", file.get_ref());
    assert!(
        found[..3].iter().all(|code| code.abs_diff(119) <= 2),
        "{found:?}"
    );
}
