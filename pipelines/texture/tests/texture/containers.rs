use alcedo_formats::texture::PixelFormat;

use crate::files::{Ktx2, with_words};
use crate::{UNCOMPRESSED, build, painting, png, psnr};

/// One block in UASTC's mode 8, which holds a single colour after its five-bit code.
pub(crate) fn uastc(color: [u8; 4]) -> Ktx2 {
    let block = 0x17 | u128::from(u32::from_le_bytes(color)) << 5;

    Ktx2 {
        model: 166,
        curve: 2,
        channel: 3,
        ..Ktx2::new(0, [4, 4], &block.to_le_bytes())
    }
}

pub(crate) fn zstandard_rgb(texels: &[u8]) -> Vec<u8> {
    let format = ktx2::Format::R8G8B8_SRGB.value();

    Ktx2 {
        is_zstandard: true,
        ..Ktx2::new(format, [4, 4], texels)
    }
    .bytes()
}

#[test]
fn compressed_blocks_pass_through_unchanged() {
    let file = png(&painting(300, 22));

    for (options, extensions) in [
        ("format = 'bc1'", &["dds", "ktx2"][..]),
        ("format = 'bc3'", &["dds", "ktx2"]),
        ("format = 'bc7'", &["dds", "ktx2"]),
        ("role = 'normal'", &["dds", "ktx2"]),
        ("role = 'scalar'", &["dds", "ktx2"]),
        ("role = 'data'", &["ktx2"]),
    ] {
        let first = build("a.png", &file, options);

        for extension in extensions {
            let second = build(&format!("b.{extension}"), &first.export(extension, 0), "");
            assert_eq!(second.digest, first.digest, "{options} through {extension}");
        }
    }
}

#[test]
fn a_container_gets_the_mips_that_it_lacks_and_the_format_that_is_asked_for() {
    let image = painting(32, 32);
    let first = build("a.png", &png(&image), "mips = false");
    let file = first.export("dds", 0);

    let completed = build("a.dds", &file, "");
    assert_eq!(completed.texture.mip_count, 6);
    assert_eq!(completed.bytes(0, 0), first.bytes(0, 0));

    let converted = build("a.dds", &file, "format = 'astc'");
    assert_eq!(converted.texture.format, PixelFormat::Astc4x4);

    let back = build("a.ktx2", &converted.export("ktx2", 0), UNCOMPRESSED);
    assert!(psnr(&back.decoded(0), &image, 3) > 36.0);
}

#[test]
fn an_export_starts_at_the_mip_asked_for() {
    let built = build("a.png", &png(&painting(16, 8)), "");
    let rest = build("a.ktx2", &built.export("ktx2", 2), "");
    assert_eq!(
        (rest.texture.width, rest.bytes(0, 0)),
        (4, built.bytes(0, 2))
    );

    let error = alcedo_texture::export(&built.cas, built.digest, "png", 5).unwrap_err();
    assert!(error.to_string().contains("mips 0 to 4"));
}

#[test]
fn supercompressed_ktx2_is_read() {
    let rgb = build(
        "a.ktx2",
        &zstandard_rgb(&[10, 20, 30].repeat(16)),
        UNCOMPRESSED,
    );
    assert_eq!(rgb.bytes(0, 0), [10, 20, 30, 255].repeat(16));

    let basis = build("a.ktx2", &uastc([200, 100, 50, 128]).bytes(), UNCOMPRESSED);
    assert_eq!(basis.bytes(0, 0), [200, 100, 50, 128].repeat(16));
    assert!(basis.texture.srgb);
}

#[test]
fn a_ktx2_with_a_format_needs_no_descriptor() {
    let file = with_words(
        Ktx2::new(43, [1, 1], &[1, 2, 3, 4]).bytes(),
        &[(12, 0), (13, 0)],
    );

    assert_eq!(
        build("a.ktx2", &file, UNCOMPRESSED).bytes(0, 0),
        [1, 2, 3, 4]
    );
}
