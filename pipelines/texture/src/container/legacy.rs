//! The pixel formats of a DDS file that has no DX10 header: a code of four bytes, or bit masks.

use ktx2::Format;

use super::Layout;
use super::plain::{Field, Number, Plain};
use crate::tags::{AlphaUse, Swizzle, Tags};
use crate::{Error, Role};

const ALPHA_PIXELS: u32 = 0x1;
const ALPHA_ONLY: u32 = 0x2;
pub(super) const FOUR_CC: u32 = 0x4;
const PALETTE_4: u32 = 0x8;
const PALETTE_8: u32 = 0x20;
const YUV: u32 = 0x200;
const LUMINANCE: u32 = 0x2_0000;
const BUMP_LUMINANCE: u32 = 0x4_0000;
const BUMP: u32 = 0x8_0000;
/// NVIDIA's tools set these two.
const SRGB: u32 = 0x4000_0000;
const NORMAL: u32 = 0x8000_0000;

/// `DDS_PIXELFORMAT`.
pub(super) struct Description {
    pub(super) flags: u32,
    pub(super) code: u32,
    pub(super) bits: u32,
    pub(super) masks: [u32; 4],
}

impl Description {
    /// Whether a texel is the index of one of 256 colours, followed by alpha if it has 16 bits.
    pub(super) fn has_palette(&self) -> bool {
        self.flags & (FOUR_CC | PALETTE_8) == PALETTE_8 && matches!(self.bits, 8 | 16)
    }

    pub(super) fn layout(&self) -> Result<Layout, Error> {
        let format = match self.flags & FOUR_CC {
            0 if self.has_palette() => Format::R8G8B8A8_UNORM,
            0 => return self.masked().map(Layout::Plain),
            _ => self.coded()?,
        };

        Layout::of(format).ok_or_else(|| unsupported(format_args!("{format:?}")))
    }

    pub(super) fn add_tags(&self, tags: &mut Tags) -> Result<(), Error> {
        if self.flags & SRGB != 0 {
            tags.srgb = Some(true);
        }
        if self.flags & NORMAL != 0 {
            tags.role = Some(Role::Normal);
        }
        if self.has_palette() && self.flags & ALPHA_PIXELS == 0 {
            tags.alpha = AlphaUse::UnusedIfZero;
        }
        if self.flags & FOUR_CC == 0 {
            return Ok(());
        }

        // Tools that move red into BC3's alpha say so in the place of the bit count.
        let swizzle: &[u8] = match (&self.code.to_le_bytes(), &self.bits.to_le_bytes()) {
            (b"DXT2" | b"DXT4", _) => {
                tags.alpha = AlphaUse::Premultiplied;
                return Ok(());
            }
            (b"RXGB", _) | (b"DXT5", b"xGBR") => b"agb1",
            (b"DXT5", b"xGxR" | b"A2D5") => b"ag01",
            (b"DXT5", code @ (b"RxBG" | b"RBxG" | b"xRBG" | b"RGxB")) => {
                return Err(unsupported(format_args!("DXT5 {}", code.escape_ascii())));
            }
            _ => return Ok(()),
        };
        tags.swizzle = Swizzle::parse(swizzle);
        tags.role = Some(Role::Normal);

        Ok(())
    }

    fn coded(&self) -> Result<Format, Error> {
        Ok(match &self.code.to_le_bytes() {
            b"DXT1" => Format::BC1_RGBA_UNORM_BLOCK,
            b"DXT2" | b"DXT3" => Format::BC2_UNORM_BLOCK,
            b"DXT4" | b"DXT5" | b"RXGB" => Format::BC3_UNORM_BLOCK,
            b"ATI1" | b"BC4U" => Format::BC4_UNORM_BLOCK,
            b"BC4S" => Format::BC4_SNORM_BLOCK,
            b"ATI2" | b"BC5U" | b"A2XY" => Format::BC5_UNORM_BLOCK,
            b"BC5S" => Format::BC5_SNORM_BLOCK,
            b"BC6H" => Format::BC6H_UFLOAT_BLOCK,
            b"BC7L" | b"BC7\0" => Format::BC7_UNORM_BLOCK,
            b"ETC " | b"ETC1" | b"ETC2" => Format::ETC2_R8G8B8_UNORM_BLOCK,

            // These are numbers of `D3DFORMAT`.
            [20, 0, 0, 0] => Format::B8G8R8_UNORM,
            [21, 0, 0, 0] => Format::B8G8R8A8_UNORM,
            [23, 0, 0, 0] => Format::R5G6B5_UNORM_PACK16,
            [32, 0, 0, 0] => Format::R8G8B8A8_UNORM,
            [34, 0, 0, 0] => Format::R16G16_UNORM,
            [36, 0, 0, 0] => Format::R16G16B16A16_UNORM,
            [50, 0, 0, 0] => Format::R8_UNORM,
            [60 | 117, 0, 0, 0] => Format::R8G8_SNORM,
            [63, 0, 0, 0] => Format::R8G8B8A8_SNORM,
            [64, 0, 0, 0] => Format::R16G16_SNORM,
            [81, 0, 0, 0] => Format::R16_UNORM,
            [110, 0, 0, 0] => Format::R16G16B16A16_SNORM,
            [111, 0, 0, 0] => Format::R16_SFLOAT,
            [112, 0, 0, 0] => Format::R16G16_SFLOAT,
            [113, 0, 0, 0] => Format::R16G16B16A16_SFLOAT,
            [114, 0, 0, 0] => Format::R32_SFLOAT,
            [115, 0, 0, 0] => Format::R32G32_SFLOAT,
            [116, 0, 0, 0] => Format::R32G32B32A32_SFLOAT,
            [number, 0, 0, 0] => return Err(unsupported(format_args!("D3DFORMAT {number}"))),
            code => return Err(unsupported(code.escape_ascii())),
        })
    }

    fn masked(&self) -> Result<Plain, Error> {
        let has = |flags: u32| self.flags & flags != 0;
        if has(YUV) {
            return Err(unsupported("YUV"));
        }
        if has(PALETTE_4 | PALETTE_8) {
            return Err(unsupported(format_args!("P{}", self.bits)));
        }

        let (mut bits, mut masks) = (self.bits, self.masks);
        if !has(ALPHA_PIXELS | ALPHA_ONLY | BUMP) {
            masks[3] = 0;
        }

        // Writers disagree on the masks of grey pixels, but not on where the bytes are.
        match (bits, masks[3]) {
            _ if !has(LUMINANCE) => {}
            (8, 0xF0) => masks = [0x0F, 0, 0, 0xF0],
            (16, 1..) | (8, 0xFF00) => (bits, masks) = (16, [0xFF, 0, 0, 0xFF00]),
            (8 | 16, _) => masks = [(1 << bits) - 1, 0, 0, 0],
            _ => masks[1..3].fill(0),
        }

        if !matches!(bits, 8 | 16 | 24 | 32) {
            return Err(Error::Invalid(format!(
                "the DDS claims {bits} bits a pixel"
            )));
        }
        masks = masks.map(|mask| mask & u32::MAX >> (32 - bits));

        let signed_channels = match (has(BUMP), has(ALPHA_PIXELS)) {
            (true, false) => 4,
            (true, true) => 3,
            _ => 2 * usize::from(has(BUMP_LUMINANCE)),
        };
        let field = |channel: usize| {
            let mask = Some(masks[channel]).filter(|&mask| mask != 0)?;
            let is_signed = channel < signed_channels;

            Some(Field {
                offset: mask.trailing_zeros() as u16,
                bits: mask.count_ones() as u8,
                number: if is_signed {
                    Number::Snorm
                } else {
                    Number::Unorm
                },
            })
        };

        let has_gap = |&mask: &u32| {
            mask != 0 && mask.leading_zeros() + mask.count_ones() + mask.trailing_zeros() != 32
        };
        if masks == [0; 4] || masks.iter().any(has_gap) {
            return Err(unsupported(format_args!("with the masks {masks:x?}")));
        }

        Ok(Plain {
            bytes: bits as usize / 8,
            fields: std::array::from_fn(field),
        })
    }
}

pub(super) fn unsupported(name: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("DDS format {name} is not supported"))
}
