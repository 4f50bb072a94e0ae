//! The numbers of `DXGI_FORMAT`.

use ktx2::Format;

use crate::Error;

/// Each format that is read, with the `VkFormat` of the same bits.
#[rustfmt::skip]
const FORMATS: [(u32, Format); 70] = [
    (2, Format::R32G32B32A32_SFLOAT), (3, Format::R32G32B32A32_UINT),
    (4, Format::R32G32B32A32_SINT), (6, Format::R32G32B32_SFLOAT),
    (7, Format::R32G32B32_UINT), (8, Format::R32G32B32_SINT),
    (10, Format::R16G16B16A16_SFLOAT), (11, Format::R16G16B16A16_UNORM),
    (12, Format::R16G16B16A16_UINT), (13, Format::R16G16B16A16_SNORM),
    (14, Format::R16G16B16A16_SINT), (16, Format::R32G32_SFLOAT),
    (17, Format::R32G32_UINT), (18, Format::R32G32_SINT),
    (24, Format::A2B10G10R10_UNORM_PACK32), (25, Format::A2B10G10R10_UINT_PACK32),
    (26, Format::B10G11R11_UFLOAT_PACK32), (28, Format::R8G8B8A8_UNORM),
    (29, Format::R8G8B8A8_SRGB), (30, Format::R8G8B8A8_UINT),
    (31, Format::R8G8B8A8_SNORM), (32, Format::R8G8B8A8_SINT),
    (34, Format::R16G16_SFLOAT), (35, Format::R16G16_UNORM),
    (36, Format::R16G16_UINT), (37, Format::R16G16_SNORM),
    (38, Format::R16G16_SINT), (40, Format::D32_SFLOAT),
    (41, Format::R32_SFLOAT), (42, Format::R32_UINT),
    (43, Format::R32_SINT), (46, Format::X8_D24_UNORM_PACK32),
    (49, Format::R8G8_UNORM), (50, Format::R8G8_UINT),
    (51, Format::R8G8_SNORM), (52, Format::R8G8_SINT),
    (54, Format::R16_SFLOAT), (55, Format::D16_UNORM),
    (56, Format::R16_UNORM), (57, Format::R16_UINT),
    (58, Format::R16_SNORM), (59, Format::R16_SINT),
    (61, Format::R8_UNORM), (62, Format::R8_UINT),
    (63, Format::R8_SNORM), (64, Format::R8_SINT),
    (65, Format::A8_UNORM), (67, Format::E5B9G9R9_UFLOAT_PACK32),
    (71, Format::BC1_RGBA_UNORM_BLOCK), (72, Format::BC1_RGBA_SRGB_BLOCK),
    (74, Format::BC2_UNORM_BLOCK), (75, Format::BC2_SRGB_BLOCK),
    (77, Format::BC3_UNORM_BLOCK), (78, Format::BC3_SRGB_BLOCK),
    (80, Format::BC4_UNORM_BLOCK), (81, Format::BC4_SNORM_BLOCK),
    (83, Format::BC5_UNORM_BLOCK), (84, Format::BC5_SNORM_BLOCK),
    (85, Format::R5G6B5_UNORM_PACK16), (86, Format::A1R5G5B5_UNORM_PACK16),
    (87, Format::B8G8R8A8_UNORM), (88, Format::B8G8R8A8_UNORM),
    (91, Format::B8G8R8A8_SRGB), (93, Format::B8G8R8A8_SRGB),
    (95, Format::BC6H_UFLOAT_BLOCK), (96, Format::BC6H_SFLOAT_BLOCK),
    (98, Format::BC7_UNORM_BLOCK), (99, Format::BC7_SRGB_BLOCK),
    (115, Format::A4R4G4B4_UNORM_PACK16), (191, Format::R4G4B4A4_UNORM_PACK16),
];

/// Each typeless format that has one usual reading, with that reading.
#[rustfmt::skip]
const TYPELESS: [(u32, u32); 17] = [
    (1, 2), (5, 6), (15, 16), (23, 24), (27, 28), (39, 41), (48, 49), (60, 61), (70, 71),
    (73, 74), (76, 77), (79, 80), (82, 83), (90, 87), (92, 88), (94, 95), (97, 98),
];

#[rustfmt::skip]
const REFUSED: [(u32, &str); 32] = [
    (9, "R16G16B16A16_TYPELESS"), (19, "R32G8X24_TYPELESS"), (20, "D32_FLOAT_S8X24_UINT"),
    (21, "R32_FLOAT_X8X24_TYPELESS"), (22, "X32_TYPELESS_G8X24_UINT"), (33, "R16G16_TYPELESS"),
    (44, "R24G8_TYPELESS"), (45, "D24_UNORM_S8_UINT"), (47, "X24_TYPELESS_G8_UINT"),
    (53, "R16_TYPELESS"), (66, "R1_UNORM"), (68, "R8G8_B8G8_UNORM"),
    (69, "G8R8_G8B8_UNORM"), (89, "R10G10B10_XR_BIAS_A2_UNORM"), (100, "AYUV"),
    (101, "Y410"), (102, "Y416"), (103, "NV12"),
    (104, "P010"), (105, "P016"), (106, "420_OPAQUE"),
    (107, "YUY2"), (108, "Y210"), (109, "Y216"),
    (110, "NV11"), (111, "AI44"), (112, "IA44"),
    (113, "P8"), (114, "A8P8"), (130, "P208"),
    (131, "V208"), (132, "V408"),
];

/// `B8G8R8X8`, whose fourth byte means nothing.
pub(super) const PADDED: [u32; 3] = [88, 92, 93];

/// ASTC has four numbers for each size of block: typeless, linear, sRGB and one that is unused.
const ASTC: std::ops::RangeInclusive<u32> = 133..=187;

pub(super) fn format(number: u32) -> Result<Format, Error> {
    let usual = TYPELESS.iter().find(|entry| entry.0 == number);
    let number = usual.map_or(number, |entry| entry.1);

    let astc = || {
        let place = ASTC.contains(&number).then(|| number - ASTC.start())?;
        let linear = Format::ASTC_4x4_UNORM_BLOCK.value() + place / 4 * 2;

        Format::new(linear + u32::from(place % 4 == 2)).filter(|_| place % 4 < 3)
    };
    let known = FORMATS.iter().find(|entry| entry.0 == number);

    known.map(|entry| entry.1).or_else(astc).ok_or_else(|| {
        let name = REFUSED.iter().find(|entry| entry.0 == number);
        let name = name.map_or_else(|| number.to_string(), |entry| entry.1.to_owned());

        Error::Invalid(format!("DXGI format {name} is not supported"))
    })
}

pub(super) fn number(format: Format) -> Option<u32> {
    let known = FORMATS.iter().find(|entry| entry.1 == format);

    known.map(|entry| entry.0)
}
