//! Small files, laid out by hand from their specifications.

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder, RgbaImage};
use moxcms::ColorProfile;

pub(crate) fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

pub(crate) fn shorts(shorts: &[u16]) -> Vec<u8> {
    shorts
        .iter()
        .flat_map(|short| short.to_le_bytes())
        .collect()
}

/// Replaces 32-bit words of a header, counted from the start of the file.
pub(crate) fn with_words(mut file: Vec<u8>, changes: &[(usize, u32)]) -> Vec<u8> {
    for &(index, word) in changes {
        file[4 * index..][..4].copy_from_slice(&word.to_le_bytes());
    }

    file
}

pub(crate) fn masked_dds(
    flags: u32,
    bits: u32,
    masks: [u32; 4],
    [width, height]: [u32; 2],
    data: &[u8],
) -> Vec<u8> {
    let mut header = [0; 31];
    header[..4].copy_from_slice(&[124, 0x1007, height, width]);
    header[18..22].copy_from_slice(&[32, flags, 0, bits]);
    header[22..26].copy_from_slice(&masks);

    [b"DDS ", &words(&header)[..], data].concat()
}

pub(crate) fn coded_dds(code: &[u8; 4], size: [u32; 2], data: &[u8]) -> Vec<u8> {
    with_words(
        masked_dds(4, 0, [0; 4], size, data),
        &[(21, u32::from_le_bytes(*code))],
    )
}

pub(crate) fn dx10_dds(format: u32, size: [u32; 2], data: &[u8]) -> Vec<u8> {
    coded_dds(
        b"DX10",
        size,
        &[&words(&[format, 3, 0, 1, 0]), data].concat(),
    )
}

/// Its descriptor has one sample, of a block of 4×4.
pub(crate) struct Ktx2 {
    pub(crate) format: u32,
    pub(crate) size: [u32; 2],
    pub(crate) depth: u32,
    pub(crate) layers: u32,
    pub(crate) faces: u32,
    pub(crate) levels: Vec<Vec<u8>>,
    pub(crate) is_zstandard: bool,
    pub(crate) model: u8,
    pub(crate) primaries: u8,
    pub(crate) curve: u8,
    pub(crate) is_premultiplied: bool,
    pub(crate) channel: u32,
    pub(crate) keys: Vec<(&'static str, &'static str)>,
}

impl Ktx2 {
    pub(crate) fn new(format: u32, size: [u32; 2], level: &[u8]) -> Self {
        Self {
            format,
            size,
            depth: 0,
            layers: 0,
            faces: 1,
            levels: vec![level.to_vec()],
            is_zstandard: false,
            model: 1,
            primaries: 1,
            curve: 1,
            is_premultiplied: false,
            channel: 0,
            keys: Vec::new(),
        }
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        let color = [
            self.model,
            self.primaries,
            self.curve,
            self.is_premultiplied.into(),
        ];
        let block = [
            44,
            0,
            40 << 16 | 2,
            u32::from_le_bytes(color),
            0x0303,
            16,
            0,
        ];
        let mut body = words(&[&block[..], &[self.channel << 24 | 127 << 16, 0, 0, !0]].concat());

        for (key, value) in &self.keys {
            let pair = format!("{key}\0{value}\0");
            body.extend(words(&[pair.len() as u32]));
            body.extend(pair.bytes());
            body.resize(body.len().next_multiple_of(4), 0);
        }

        let (count, [width, height]) = (self.levels.len() as u32, self.size);
        let (start, scheme) = (80 + 24 * count, 2 * u32::from(self.is_zstandard));
        let mut header = vec![
            self.format,
            1,
            width,
            height,
            self.depth,
            self.layers,
            self.faces,
        ];
        header.extend([
            count,
            scheme,
            start,
            44,
            start + 44,
            body.len() as u32 - 44,
            0,
            0,
            0,
            0,
        ]);

        for level in &self.levels {
            let packed = self
                .is_zstandard
                .then(|| zstd::encode_all(&level[..], 1).unwrap());
            let stored = packed.as_ref().unwrap_or(level);

            header.extend([
                start + body.len() as u32,
                0,
                stored.len() as u32,
                0,
                level.len() as u32,
                0,
            ]);
            body.extend(stored);
        }

        [&ktx2::MAGIC[..], &words(&header), &body].concat()
    }
}

/// With rows from the top. The four numbers are the image type, and the bits of a pixel, of its
/// alpha and of an entry of the palette.
pub(crate) fn tga(
    [kind, bits, alpha_bits, entry_bits]: [u8; 4],
    size: [u16; 2],
    palette: &[u8],
    data: &[u8],
) -> Vec<u8> {
    let entries = palette
        .len()
        .checked_div(entry_bits.div_ceil(8).into())
        .unwrap_or(0) as u8;
    let start = [
        0,
        u8::from(entries > 0),
        kind,
        0,
        0,
        entries,
        0,
        entry_bits,
        0,
        0,
        0,
        0,
    ];

    [
        &start[..],
        &shorts(&size),
        &[bits, 0x20 | alpha_bits],
        palette,
        data,
    ]
    .concat()
}

/// With these tags beside the ones that place its data, which is one strip unless they give tiles.
pub(crate) fn tiff([width, height]: [u16; 2], tags: &[(u16, &[u16])], data: &[u8]) -> Vec<u8> {
    let placing = [[width], [height], [8], [data.len() as u16]];
    let mut all = Vec::from_iter(
        [256, 257, 273, 279]
            .into_iter()
            .zip(placing.iter().map(|it| &it[..])),
    );
    all.retain(|own| tags.iter().all(|given| given.0 != own.0));
    all.retain(|own| own.0 < 273 || tags.iter().all(|given| given.0 != 324));
    all.extend(tags);
    all.sort_unstable();

    let mut file = [b"II*\0\0\0\0\0", data].concat();
    let mut directory = shorts(&[all.len() as u16]);
    for (tag, values) in all {
        directory.extend(shorts(&[tag, 3, values.len() as u16, 0]));
        match *values {
            [only] => directory.extend(shorts(&[only, 0])),
            [_, _] => directory.extend(shorts(values)),
            _ => directory.extend(words(&[file.len() as u32])),
        }
        file.extend(shorts(values));
    }

    let start = file.len() as u32;
    with_words([file, directory, vec![0; 4]].concat(), &[(1, start)])
}

pub(crate) fn tagged_png(
    image: &RgbaImage,
    profile: Option<ColorProfile>,
    orientation: u16,
) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = PngEncoder::new(&mut file);
    if let Some(profile) = profile {
        encoder.set_icc_profile(profile.encode().unwrap()).unwrap();
    }

    let exif = [
        b"II*\0",
        &shorts(&[8, 0, 1, 274, 3, 1, 0, orientation, 0, 0, 0])[..],
    ]
    .concat();
    encoder.set_exif_metadata(exif).unwrap();
    encoder
        .write_image(
            image,
            image.width(),
            image.height(),
            ExtendedColorType::Rgba8,
        )
        .unwrap();

    file
}
