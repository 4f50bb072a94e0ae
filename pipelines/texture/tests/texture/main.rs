//! The texture pipeline, through an engine.

mod bad_input;
mod compression;
mod containers;
mod edits;
mod files;
mod layouts;
mod meaning;
mod memory;
mod mips;
mod openexr;
mod precision;
mod roles;
mod shapes;
mod skies;
mod sources;

use std::io::Cursor;
use std::sync::Arc;

use alcedo_cas::{Cas, Digest};
use alcedo_engine::{Engine, Limits, Report, Settings};
use alcedo_formats::texture::{PixelFormat, Texture};
use alcedo_texture::TexturePipeline;
use image::{DynamicImage, ImageFormat, Rgba, RgbaImage};

const UNCOMPRESSED: &str = "format = 'uncompressed'";

fn engine() -> Engine {
    let pipeline = Arc::new(TexturePipeline::default());

    Engine::new(Cas::memory(), vec![pipeline], Limits::default()).unwrap()
}

/// Builds one file with `options` as the `texture` section.
fn report(engine: &Engine, name: &str, bytes: &[u8], options: &str) -> Report {
    let config = format!("[texture]\n{options}");
    let files = [(name, bytes), ("alcedo.toml", config.as_bytes())];

    engine.build_files(files, Settings::default()).unwrap()
}

struct Built {
    cas: Cas,
    digest: Digest,
    texture: Texture,
}

#[track_caller]
fn build(name: &str, bytes: &[u8], options: &str) -> Built {
    let engine = engine();
    let report = report(&engine, name, bytes, options);
    assert_eq!(report.errors, []);

    let (cas, digest) = (engine.cas().clone(), report.assets[0].digest);
    Built {
        texture: cas.get_node(digest).unwrap(),
        cas,
        digest,
    }
}

impl Built {
    fn export(&self, extension: &str, mip: u32) -> Vec<u8> {
        alcedo_texture::export(&self.cas, self.digest, extension, mip).unwrap()
    }

    fn decoded(&self, mip: u32) -> RgbaImage {
        image::load_from_memory(&self.export("png", mip))
            .unwrap()
            .into_rgba8()
    }

    fn bytes(&self, face: u32, mip: u32) -> Vec<u8> {
        self.texture
            .read_mip(face, mip, |page| self.cas.get(page))
            .unwrap()
    }

    /// The numbers in a mip of four uncompressed channels. Codes run from 0 to 1.
    fn values(&self, face: u32, mip: u32) -> Vec<[f32; 4]> {
        let number = |bytes: &[u8]| match (self.texture.format, bytes) {
            (PixelFormat::Rgba8, &[code]) => f32::from(code) / 255.0,
            (PixelFormat::Rgba16, &[a, b]) => f32::from(u16::from_le_bytes([a, b])) / 65535.0,
            (PixelFormat::Rgba16Float, &[a, b]) => half::f16::from_le_bytes([a, b]).to_f32(),
            (PixelFormat::Rgba32Float, &[a, b, c, d]) => f32::from_le_bytes([a, b, c, d]),
            (format, _) => panic!("{format:?} does not have four plain channels"),
        };

        let bytes = self.bytes(face, mip);
        let numbers = bytes
            .chunks(self.texture.format.block_bytes() / 4)
            .map(number);
        Vec::from_iter(numbers).as_chunks().0.to_vec()
    }
}

#[track_caller]
fn values(name: &str, bytes: &[u8], options: &str) -> Vec<[f32; 4]> {
    build(name, bytes, options).values(0, 0)
}

/// The codes of the first texel, with no compression.
#[track_caller]
fn first(name: &str, bytes: &[u8]) -> [u8; 4] {
    build(name, bytes, UNCOMPRESSED).decoded(0)[(0, 0)].0
}

#[track_caller]
fn assert_near(found: [f32; 4], expected: [f32; 4], most: f32) {
    let is_near = glam::Vec4::from(found).abs_diff_eq(expected.into(), most);

    assert!(is_near, "{found:?} is not {expected:?}");
}

fn save(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.into().write_to(&mut file, format).unwrap();

    file.into_inner()
}

fn png(image: &RgbaImage) -> Vec<u8> {
    save(image.clone(), ImageFormat::Png)
}

/// Opaque gradients, edges and a little grain, so that blocks differ in how hard they are.
fn painting(width: u32, height: u32) -> RgbaImage {
    RgbaImage::from_fn(width, height, |x, y| {
        let wave = |period: f32| 110.0 + 90.0 * ((x + 2 * y) as f32 / period).sin();
        let grain = ((x * 7919 + y * 104_729) % 7) as f32;
        let stripe = if (x / 13 + y / 9) % 2 == 0 { 30.0 } else { 0.0 };

        Rgba([wave(17.0) + grain, wave(29.0) + stripe, wave(43.0), 255.0].map(|value| value as u8))
    })
}

/// Over the first `channels` channels, in decibels.
fn psnr(a: &RgbaImage, b: &RgbaImage, channels: usize) -> f64 {
    assert_eq!(a.dimensions(), b.dimensions());

    let texels = a.pixels().zip(b.pixels());
    let gaps = texels.flat_map(|(a, b)| (0..channels).map(|c| f64::from(a[c].abs_diff(b[c]))));
    let mean = gaps.map(|gap| gap * gap).sum::<f64>() / (a.pixels().len() * channels) as f64;

    10.0 * (255.0 * 255.0 / mean).log10()
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
