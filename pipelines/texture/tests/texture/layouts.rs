//! One texel of each layout, whose value comes from the format's specification.

use ktx2::Format;

use crate::bad_input::refusal;
use crate::files::{Ktx2, coded_dds, dx10_dds, masked_dds, shorts, tga, tiff, with_words, words};
use crate::{assert_near, engine, first, report, values};

const EXACT: &str = "role = 'data'\nformat = 'rgba32f'";

/// An ASTC block of one colour, in 16-bit codes or in half floats.
fn void_extent(is_float: bool, color: [u16; 4]) -> Vec<u8> {
    let marks = [0xFDFC | u16::from(is_float) << 9, !0, !0, !0];

    shorts(&[marks, color].concat())
}

#[test]
fn each_format_means_the_same_in_dds_and_ktx2() {
    let third = 1.0 / 3.0;
    let signed_block = |code: i8| [code as u8, code as u8, 0, 0, 0, 0, 0, 0];

    #[rustfmt::skip]
    let cases = [
        (26, 122, words(&[15 << 6 | (16 << 6 | 32) << 11 | 14 << 27]), [1.0, 3.0, 0.5, 1.0]),
        (67, 123, words(&[256 | 128 << 9 | 3 << 18 | 24 << 27]), [256.0, 128.0, 3.0, 1.0]),
        (24, 64, words(&[1023 | 341 << 10 | 1 << 30]), [1.0, third, 0.0, third]),
        (85, 4, shorts(&[31 << 11 | 21 << 5]), [1.0, third, 0.0, 1.0]),
        (86, 8, shorts(&[31 << 5 | 31]), [0.0, 1.0, 1.0, 0.0]),
        (115, 1_000_340_000, shorts(&[0x5F0A]), [1.0, 0.0, 2.0 * third, third]),
        (31, 38, vec![0x80, 0x7F, 0, 0x81], [-1.0, 1.0, 0.0, -1.0]),
        (37, 78, shorts(&[0x8001, 0x4000]), [-1.0, 0.5, 0.0, 1.0]),
        (35, 77, shorts(&[0x5555, 0xFFFF]), [third, 1.0, 0.0, 1.0]),
        (34, 83, shorts(&[0xC000, 0x3800]), [-2.0, 0.5, 0.0, 1.0]),
        (16, 103, words(&[1e6_f32.to_bits(), 0]), [1e6, 0.0, 0.0, 1.0]),
        (59, 75, shorts(&[-3001_i16 as u16]), [-3001.0, 0.0, 0.0, 1.0]),
        (30, 41, vec![1, 2, 250, 4], [1.0, 2.0, 250.0, 4.0]),
        (65, 1_000_470_001, vec![85], [0.0, 0.0, 0.0, third]),
        (81, 140, signed_block(-127).to_vec(), [-1.0, 0.0, 0.0, 1.0]),
        (84, 142, [signed_block(127), signed_block(-128)].concat(), [1.0, -1.0, 0.0, 1.0]),
        // Mode 11, whose first end has 10 bits a channel. The least of them is the least half float.
        (96, 144, words(&[3 | 0x201 << 5, 0, 0, 0]), [-65504.0, 0.0, 0.0, 1.0]),
        (150, 165, void_extent(false, [!0, 0x5555, 0, !0]), [1.0, third, 0.0, 1.0]),
    ];

    for (dxgi, vulkan, texel, expected) in cases {
        let ktx2 = Ktx2::new(vulkan, [1, 1], &texel).bytes();

        assert_near(
            values("a.dds", &dx10_dds(dxgi, [1, 1], &texel), EXACT)[0],
            expected,
            1e-3,
        );
        assert_near(values("a.ktx2", &ktx2, EXACT)[0], expected, 1e-3);
    }
}

#[test]
fn etc2_eac_and_float_astc_have_the_values_of_the_specification() {
    // Both halves have the colour 0x88, 0x44, 0x22, and every texel adds table 0's first modifier, 2.
    let color = [0x88, 0x44, 0x22, 0, 0, 0, 0, 0];
    let rgb = |alpha| {
        [
            0x8A as f32 / 255.0,
            0x46 as f32 / 255.0,
            0x24 as f32 / 255.0,
            alpha,
        ]
    };

    // A base of 100, a multiplier of 2, and table 13, whose last modifier, 9, the first texel has.
    let eac = [100, 0x2D, 0xE0, 0, 0, 0, 0, 0];
    let (unsigned, signed) = ((804.0 + 144.0) / 2047.0, (800.0 + 144.0) / 1023.0);

    for (format, block, expected) in [
        (147, color.to_vec(), rgb(1.0)),
        (149, vec![0x88, 0x40, 0x20, 0, 0xFF, 0xFF, 0, 0], [0.0; 4]),
        (151, [eac, color].concat(), rgb(118.0 / 255.0)),
        (153, eac.to_vec(), [unsigned, 0.0, 0.0, 1.0]),
        (155, [eac, eac].concat(), [unsigned, unsigned, 0.0, 1.0]),
        (156, [eac, eac].concat(), [signed, signed, 0.0, 1.0]),
        (
            1_000_066_013,
            void_extent(true, [0x5640, 0x3800, 0, 0x3C00]),
            [100.0, 0.5, 0.0, 1.0],
        ),
    ] {
        let file = Ktx2::new(format, [1, 1], &block).bytes();
        assert_near(values("a.ktx2", &file, EXACT)[0], expected, 3e-4);
    }
}

/// With a multiplier, a channel of EAC is ETC2's alpha with three more bits.
#[test]
fn eac_agrees_with_another_decoder_on_every_table_and_texel() {
    let mut random = fastrand::Rng::with_seed(2);

    for table in 0..16 {
        let mut block = random.u64(..).to_le_bytes();
        (block[0], block[1]) = (128, 0x50 | table);
        let mut expected = [0; 16];
        texture2ddecoder::decode_etc2_a8_block(&block, &mut expected);

        let found = values("a.ktx2", &Ktx2::new(153, [4, 4], &block).bytes(), EXACT);
        let found = found
            .iter()
            .map(|texel| (texel[0] * 2047.0).round() as u32 / 8);
        assert!(found.eq(expected.map(|word| word >> 24)), "table {table}");
    }
}

#[test]
fn every_vulkan_format_is_built_or_refused_by_its_name() {
    let engine = engine();
    let mut refused = Vec::new();

    for format in Format::ALL {
        let (descriptor, _) = ktx2::dfd::Basic::from_format(*format).unwrap();
        let block = vec![0; descriptor.bytes_planes[0].into()];
        let file = Ktx2::new(format.value(), [1, 1], &block).bytes();

        if let Some(error) = report(&engine, "a.ktx2", &file, "").errors.pop() {
            assert!(
                error
                    .message
                    .contains(&format!("{format:?} is not supported")),
                "{error}"
            );
            refused.push(format!("{format:?}"));
        }
    }

    let is_exotic = |name: &String| {
        let parts = ["PVRTC", "_422_", "S8_UINT", "64_UINT", "64_SINT", "SFIXED"];
        parts.iter().any(|part| name.contains(part)) || name.matches('x').count() == 2
    };
    refused.retain(|name| !is_exotic(name));
    assert_eq!(refused, [""; 0]);
}

#[test]
fn legacy_dds_codes_masks_and_palettes_are_read() {
    let masked = |flags, bits, masks, texel: &[u8]| masked_dds(flags, bits, masks, [1, 1], texel);
    let palette = [&[0; 4][..], &[255, 0, 51, 102], &[0; 1016], &[1]].concat();

    #[rustfmt::skip]
    let cases = [
        (coded_dds(&[112, 0, 0, 0], [1, 1], &shorts(&[0x4000, 0x3C00])), [2.0, 1.0, 0.0, 1.0]),
        (coded_dds(&[114, 0, 0, 0], [1, 1], &words(&[7_f32.to_bits()])), [7.0, 0.0, 0.0, 1.0]),
        (masked(0x8_0000, 16, [0xFF, 0xFF00, 0, 0], &[0x81, 0x7F]), [-1.0, 1.0, 0.0, 1.0]),
        (masked(0x2_0001, 8, [0x0F, 0, 0, 0xF0], &[0x3C]), [0.8, 0.8, 0.8, 0.2]),
        (masked(0x2, 8, [0, 0, 0, 0xFF], &[51]), [0.0, 0.0, 0.0, 0.2]),
        (masked(0x40, 8, [0xE0, 0x1C, 0x03, 0], &[0xE3]), [1.0, 0.0, 1.0, 1.0]),
        (masked(0x40, 32, [0xFFFF, 0xFFFF_0000, 0, 0], &[0x33, 0x33, 0, 0]), [0.2, 0.0, 0.0, 1.0]),
        (masked(0x21, 8, [0; 4], &palette), [1.0, 0.0, 0.2, 0.4]),
    ];
    for (file, expected) in cases {
        assert_near(values("a.dds", &file, EXACT)[0], expected, 1e-4);
    }

    let padded = masked_dds(
        0x40,
        24,
        [0xFF, 0xFF00, 0xFF_0000, 0],
        [1, 2],
        &[0, 0, 0, 9, 255, 0, 0, 9],
    );
    assert_eq!(values("a.dds", &padded, EXACT)[1], [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn tga_keeps_the_alpha_of_short_pixels_and_of_palettes() {
    let texels = |file: Vec<u8>| values("a.tga", &file, EXACT);
    let (red, clear_blue) = ([1.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 0.0]);
    let pair = shorts(&[0xFC00, 0x001F]);

    assert_eq!(
        texels(tga([2, 16, 1, 0], [2, 1], &[], &pair)),
        [red, clear_blue]
    );
    assert_eq!(texels(tga([2, 16, 0, 0], [2, 1], &[], &pair))[1][3], 1.0);
    assert_eq!(
        texels(tga([1, 8, 1, 16], [2, 1], &pair, &[1, 0])),
        [clear_blue, red]
    );
    assert_eq!(
        texels(tga(
            [9, 16, 8, 32],
            [2, 1],
            &[0, 0, 255, 255],
            &[0x81, 0, 0]
        )),
        [red; 2]
    );
    assert_eq!(
        texels(tga([3, 16, 8, 0], [1, 1], &[], &[51, 102])),
        [[0.2, 0.2, 0.2, 0.4]]
    );
}

#[test]
fn tiff_samples_of_each_kind_are_read() {
    let palette = [[0, 0, 0, !0], [0, 0, 0, 0x3333], [0; 4]].concat();
    let grey = |value| [value, value, value, 1.0];

    type Tags<'a> = &'a [(u16, &'a [u16])];
    #[rustfmt::skip]
    let cases: [(Tags, Vec<u8>, _); 9] = [
        (&[(258, &[2]), (262, &[3]), (320, &palette)], vec![0xC0], [1.0, 0.2, 0.0, 1.0]),
        (&[(258, &[4]), (262, &[0])], vec![0x30], grey(0.8)),
        (&[(258, &[16]), (262, &[1]), (339, &[2])], shorts(&[-412_i16 as u16]), grey(-412.0)),
        (&[(258, &[16]), (262, &[1]), (339, &[3])], shorts(&[0x4200]), grey(3.0)),
        (&[(258, &[64]), (262, &[1]), (339, &[3])], 0.125_f64.to_le_bytes().to_vec(), grey(0.125)),
        (&[(258, &[16; 2]), (262, &[1]), (277, &[2]), (338, &[2])], shorts(&[0x3333, 0x6666]), [0.2, 0.2, 0.2, 0.4]),
        (&[(258, &[8; 5]), (262, &[2]), (277, &[5]), (338, &[2, 0])], vec![255, 0, 51, 102, 7], [1.0, 0.0, 0.2, 0.4]),
        (&[(258, &[8; 5]), (262, &[5]), (277, &[5]), (338, &[2])], vec![0, 255, 0, 51, 102], [0.8, 0.0, 0.8, 0.4]),
        (&[(258, &[8; 3]), (262, &[2]), (273, &[10, 9, 8]), (277, &[3]), (279, &[1; 3]), (284, &[2])], vec![0, 51, 255], [1.0, 0.2, 0.0, 1.0]),
    ];

    for (tags, data, expected) in cases {
        assert_near(
            values("a.tif", &tiff([1, 1], tags, &data), EXACT)[0],
            expected,
            1e-6,
        );
    }
}

#[test]
fn radiance_is_read_under_either_signature_with_its_exposure_and_format() {
    let texel = |header: &str| {
        let file = [header.as_bytes(), b"\n\n-Y 1 +X 1\n", &[128, 64, 32, 130]].concat();
        values("a.hdr", &file, "format = 'rgba32f'")[0]
    };

    assert_eq!(
        texel("#?RGBE\nEXPOSURE=0\nPRIMARIES=0 0 0 0 0 0 0 0"),
        [2.0, 1.0, 0.5, 1.0]
    );
    assert_eq!(
        texel("#?RADIANCE\nEXPOSURE=2\nEXPOSURE= 4e0"),
        [0.25, 0.125, 0.0625, 1.0]
    );

    // By the matrix of IEC 61966-2-1.
    assert_near(
        texel("#?RADIANCE\nFORMAT=32-bit_rle_xyze"),
        [4.695, -0.041, 0.436, 1.0],
        2e-3,
    );
}

#[test]
fn bc1_without_alpha_has_black_where_the_other_is_transparent() {
    let block = words(&[0xFFFF_0000, !0]);

    assert_eq!(
        first("a.ktx2", &Ktx2::new(134, [4, 4], &block).bytes()),
        [0; 4]
    );

    let opaque = crate::build("a.ktx2", &Ktx2::new(132, [4, 4], &block).bytes(), "");
    assert_eq!(opaque.decoded(0)[(0, 0)].0, [0, 0, 0, 255]);
}

#[test]
fn what_is_not_read_is_refused_by_its_name() {
    let plain = || dx10_dds(28, [1, 1], &[0; 24]);

    for (name, file, cause) in [
        ("a.dds", dx10_dds(103, [2, 2], &[0; 6]), "NV12"),
        ("a.dds", coded_dds(b"UYVY", [2, 1], &[0; 4]), "UYVY"),
        (
            "a.dds",
            masked_dds(0x200, 16, [1; 4], [1, 1], &[0; 2]),
            "YUV",
        ),
        (
            "a.dds",
            with_words(plain(), &[(28, 0x0E00)]),
            "2 of its 6 faces",
        ),
        (
            "a.dds",
            dx10_dds(42, [1, 1], &words(&[1 << 30 | 1])),
            "over 24 bits",
        ),
        (
            "a.ktx2",
            Ktx2 {
                depth: 2,
                layers: 2,
                ..Ktx2::new(9, [1, 1], &[0; 4])
            }
            .bytes(),
            "array of volumes",
        ),
        (
            "a.ktx2",
            Ktx2 {
                curve: 10,
                ..Ktx2::new(37, [1, 1], &[0; 4])
            }
            .bytes(),
            "PQEOTF",
        ),
        (
            "a.tif",
            tiff([1, 1], &[(258, &[8; 3]), (262, &[8]), (277, &[3])], &[0; 3]),
            "L*a*b*",
        ),
        (
            "a.tif",
            tiff([1, 1], &[(258, &[12]), (262, &[1])], &[0; 2]),
            "12 bits",
        ),
    ] {
        let message = refusal(name, &file);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn tiles_of_a_tiff_may_reach_beyond_it() {
    let tiles = Vec::from_iter(
        (0..512).map(|at: u32| (at / 256 * 100 + at % 256 / 16 * 20 % 60 + at % 16) as u8),
    );
    let tags = [
        (258, &[8][..]),
        (262, &[1]),
        (322, &[16]),
        (323, &[16]),
        (324, &[8, 264]),
        (325, &[256; 2]),
    ];

    let found = values("a.tif", &tiff([17, 2], &tags, &tiles), EXACT);
    let reds = found.iter().map(|texel| (texel[0] * 255.0).round() as u8);
    assert!(reds.eq((0..16).chain([100]).chain(20..36).chain([120])));
}
