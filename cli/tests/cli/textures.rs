//! Textures, with Pillow and libktx as the other parties.

use std::path::Path;

use alcedo_cas::Cas;
use alcedo_formats::texture::Texture;
use image::{Rgb32FImage, Rgba, RgbaImage};

use crate::sandbox::{Sandbox, digest_of, python};

/// Saves a picture of smooth ramps, of a size that is no multiple of 4.
fn save_ramps(path: &Path) -> RgbaImage {
    let image = RgbaImage::from_fn(70, 37, |x, y| {
        Rgba([3 * x, 5 * y, 200 - x - y, 255].map(|value| value as u8))
    });
    image.save(path).unwrap();

    image
}

/// An image file as Pillow decodes it. It shows one channel as grey.
fn pillow(path: &Path) -> RgbaImage {
    let script =
        "import sys, PIL.Image\nPIL.Image.open(sys.argv[1]).convert('RGBA').save(sys.argv[2])";
    let decoded = path.with_extension("pillow.png");
    python(script, &[&path, &decoded]);

    image::open(decoded).unwrap().into_rgba8()
}

/// The largest difference in the first `channels` channels.
fn gap(a: &RgbaImage, b: &RgbaImage, channels: usize) -> u8 {
    assert_eq!(a.dimensions(), b.dimensions());

    let texels = a.pixels().zip(b.pixels());
    let gaps = texels.flat_map(|(a, b)| (0..channels).map(|c| a[c].abs_diff(b[c])));
    gaps.max().unwrap()
}

#[test]
fn pillow_decodes_an_exported_dds_to_the_source() {
    for (format, channels, most) in [
        ("uncompressed", 4, 0),
        ("bc1", 4, 12),
        ("bc3", 4, 12),
        ("bc4", 1, 1),
        ("bc5", 2, 2),
        ("bc6h", 3, 20),
        ("bc7", 4, 7),
    ] {
        let sandbox = Sandbox::new();
        let source = save_ramps(&sandbox.project().join("a_data.png"));
        sandbox.write("alcedo.toml", format!("texture.format = '{format}'"));

        let exported = sandbox.export(&sandbox.build(), "a_data.png", "a.dds");
        let found = gap(&pillow(&exported), &source, channels);
        assert!(found <= most, "{format} is off by {found}");
    }
}

#[test]
fn an_exported_png_is_what_pillow_finds_in_that_mip() {
    let sandbox = Sandbox::new();
    save_ramps(&sandbox.project().join("a.png"));

    let report = sandbox.build();
    let digest = digest_of(&report, "a.png");
    for file in ["a.dds", "a.png"] {
        sandbox.json(&["export", digest, "-o", file, "--mip", "2"]);
    }

    let png = pillow(&sandbox.path("a.png"));
    assert_eq!(png.dimensions(), (17, 9));
    assert_eq!(gap(&pillow(&sandbox.path("a.dds")), &png, 4), 0);
}

#[test]
fn what_pillow_writes_is_read_as_pillow_reads_it() {
    let script = "import json, sys, PIL.Image\n\
        image = PIL.Image.open(sys.argv[1]).convert('RGB').convert(sys.argv[3])\n\
        image.save(sys.argv[2], **json.loads(sys.argv[4]))";

    let cases = [
        ("plain.dds", "RGBA", "{}", 0),
        ("rgb.dds", "RGB", "{}", 0),
        ("grey.dds", "L", "{}", 0),
        ("grey-alpha.dds", "LA", "{}", 0),
        ("dxt1.dds", "RGB", r#"{"pixel_format": "DXT1"}"#, 2),
        ("dxt3.dds", "RGBA", r#"{"pixel_format": "DXT3"}"#, 2),
        ("dxt5.dds", "RGBA", r#"{"pixel_format": "DXT5"}"#, 2),
        ("palette.tga", "P", r#"{"compression": "tga_rle"}"#, 0),
        ("palette.bmp", "P", "{}", 0),
        ("lzw.tif", "RGBA", r#"{"compression": "tiff_lzw"}"#, 0),
        ("palette.tif", "P", "{}", 0),
        (
            "grey-alpha.tif",
            "LA",
            r#"{"compression": "tiff_adobe_deflate"}"#,
            0,
        ),
        ("fax.tif", "1", r#"{"compression": "group4"}"#, 0),
        ("cmyk.tif", "CMYK", r#"{"compression": "packbits"}"#, 1),
        ("jpeg.tif", "YCbCr", r#"{"compression": "jpeg"}"#, 4),
        ("big.tif", "RGB", r#"{"big_tiff": true}"#, 0),
        ("grey-alpha.tga", "LA", "{}", 0),
        ("progressive.jpg", "RGB", r#"{"progressive": true}"#, 4),
        ("cmyk.jpg", "CMYK", "{}", 4),
        ("lossy.webp", "RGB", "{}", 4),
    ];

    let sandbox = Sandbox::new();
    let source = sandbox.path("source.png");
    save_ramps(&source);
    sandbox.write("alcedo.toml", "texture.format = 'uncompressed'");

    for (name, mode, options, _) in cases {
        python(
            script,
            &[&source, &sandbox.project().join(name), &mode, &options],
        );
    }

    let report = sandbox.build();
    for (name, _, _, most) in cases {
        let ours = image::open(sandbox.export(&report, name, "ours.png")).unwrap();
        let found = gap(
            &ours.into_rgba8(),
            &pillow(&sandbox.project().join(name)),
            4,
        );
        assert!(found <= most, "{name} is off by {found}");
    }
}

#[test]
fn every_kind_of_exported_ktx2_opens_in_khronos_s_library() {
    // The stem, the option and the `VkFormat` that the Vulkan specification gives for the two.
    let cases = [
        ("a", "rgba8", 43),
        ("a_data", "rgba8", 37),
        ("a", "rgba16f", 97),
        ("a_data", "r16", 70),
        ("a_data", "rgba16", 91),
        ("a_data", "r32f", 100),
        ("a_data", "rgba32f", 109),
        ("a", "bc1", 134),
        ("a_data", "bc1", 133),
        ("a", "bc3", 138),
        ("a_data", "bc3", 137),
        ("a_data", "bc4", 139),
        ("a_normal", "bc5", 141),
        ("a", "bc6h", 143),
        ("a", "bc7", 146),
        ("a_data", "bc7", 145),
        ("a", "astc", 158),
        ("a_data", "astc", 157),
        ("sky", "bc6h", 143),
        ("sky", "rgba16f", 97),
    ];
    let name = |stem, format| match stem {
        "sky" => format!("{format}/sky.hdr"),
        _ => format!("{format}/{stem}.png"),
    };

    let sandbox = Sandbox::new();
    let mut rules = String::new();
    for (stem, format, _) in cases {
        let path = sandbox.project().join(name(stem, format));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        rules += &format!("[[rule]]\nmatch = '{format}/*'\ntexture.format = '{format}'\n");

        if stem == "sky" {
            let sky = Rgb32FImage::from_fn(16, 8, |x, y| [x as f32, y as f32, 1.0].into());
            sky.save(path).unwrap();
        } else {
            save_ramps(&path);
        }
    }
    sandbox.write("alcedo.toml", rules);

    let report = sandbox.build();
    let cas = Cas::open(sandbox.store()).unwrap();

    for (stem, format, vk_format) in cases {
        let name = name(stem, format);
        let (file, images) = (
            sandbox.export(&report, &name, "a.ktx2"),
            sandbox.path("images"),
        );
        let found = python(
            include_str!("../../../scripts/open_ktx2.py"),
            &[&file, &images],
        );

        let (width, height, mips, faces) = if stem == "sky" {
            (32, 32, 3, 6)
        } else {
            (70, 37, 7, 1)
        };
        assert_eq!(
            found.trim(),
            format!("{vk_format} {width} {height} {mips} {faces}"),
            "{name}"
        );

        let texture: Texture = cas
            .get_node(digest_of(&report, &name).parse().unwrap())
            .unwrap();
        let places = (0..mips).flat_map(|mip| (0..faces).map(move |face| (face, mip)));
        let built = places
            .flat_map(|(face, mip)| texture.read_mip(face, mip, |page| cas.get(page)).unwrap());
        assert!(built.eq(std::fs::read(images).unwrap()), "{name}");
    }
}

/// Section 3 of the KTX 2.0 specification.
#[test]
fn an_exported_ktx2_has_the_specified_layout_and_the_blocks_of_the_dds() {
    const BC7_SRGB_BLOCK: usize = 146;

    let sandbox = Sandbox::new();
    save_ramps(&sandbox.project().join("a.png"));

    let report = sandbox.build();
    let [ktx, dds] = ["a.ktx2", "a.dds"]
        .map(|file| std::fs::read(sandbox.export(&report, "a.png", file)).unwrap());
    let words = Vec::from_iter(
        ktx.as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word) as usize),
    );

    assert!(ktx.starts_with(b"\xABKTX 20\xBB\r\n\x1A\n"));
    assert_eq!(words[3..12], [BC7_SRGB_BLOCK, 1, 70, 37, 0, 0, 1, 7, 0]);
    assert_eq!(words[words[12] / 4], words[13]);

    let (mut blocks, mut end) = (Vec::new(), ktx.len());
    for level in words[20..].chunks(6).take(7) {
        let (offset, length) = (level[0], level[2]);
        assert_eq!((offset % 16, offset + length, level[4]), (0, end, length));

        blocks.extend_from_slice(&ktx[offset..end]);
        end = offset;
    }
    assert!(blocks == dds[148..]);
}

#[test]
fn a_material_honours_an_image_s_name_and_tags_and_gltf_does_not() {
    // Pillow writes the tag for a quarter turn.
    let script = "import sys, PIL.Image\n\
        exif = PIL.Image.Exif()\n\
        exif[274] = 6\n\
        PIL.Image.new('RGB', (8, 4), (128, 51, 230)).save(sys.argv[1], exif=exif)";
    let gltf = r#"{"asset": {"version": "2.0"}, "images": [{"uri": "a_nor_dx.png"}],
        "textures": [{"source": 0}], "materials": [{"normalTexture": {"index": 0}}]}"#;

    for (name, text, size, green) in [
        (
            "a.material",
            "normal = 'a_nor_dx.png'\n[[layer]]\nkind = 'diffuse'",
            (4, 8),
            204,
        ),
        ("a.gltf", gltf, (8, 4), 51),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(name, text);
        python(script, &[&sandbox.project().join("a_nor_dx.png")]);

        let built = pillow(&sandbox.export(&sandbox.build(), "a_nor_dx.png", "a.dds"));
        assert_eq!(
            (built.dimensions(), built[(0, 0)][1]),
            (size, green),
            "{name}"
        );
    }
}
