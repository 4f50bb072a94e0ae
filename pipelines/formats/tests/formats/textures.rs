use alcedo_cas::{Cas, Digest};
use alcedo_formats::texture::{PixelFormat, Shape, Texture};
use proptest::prelude::*;

fn mip_bytes(texture: &Texture, face: u32, mip: u32) -> Vec<u8> {
    let (width, height) = texture.mip_size(mip);
    let length = texture.format.image_bytes(width, height) as u32;

    (0..length).map(|i| (i % 251 + face + mip) as u8).collect()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_mip_cut_into_pages_reads_back_whole(
        width in 1..100_u32,
        height in 1..100_u32,
        format in prop::sample::select(&[PixelFormat::Rgba8, PixelFormat::Bc4, PixelFormat::Bc7]),
        shape in prop::sample::select(&[Shape::Flat, Shape::Cube, Shape::Array(3), Shape::CubeArray(2), Shape::Volume(37)]),
    ) {
        let mut texture = Texture::new(format, width, if shape.has_cubes() { width } else { height });
        texture.shape = shape;
        texture.page_size = 32;
        texture.mip_count = texture.full_mip_count();

        let mip_count = texture.mip_count;
        let images: Vec<_> = (0..texture.face_count())
            .flat_map(|face| (0..mip_count).map(move |mip| (face, mip)))
            .filter(|&(face, mip)| face < shape.faces_in(mip))
            .collect();

        let mut blobs = Vec::new();
        for &(face, mip) in &images {
            texture.cut_mip(face, mip, &mip_bytes(&texture, face, mip), &mut blobs)?;
        }

        let cas = Cas::memory();
        texture.blobs = blobs.iter().map(|blob| cas.put(blob).unwrap()).collect();

        for (face, mip) in images {
            let read = texture.read_mip(face, mip, |digest| cas.get(digest))?;
            prop_assert_eq!(read, mip_bytes(&texture, face, mip));
        }
    }
}

#[test]
fn a_short_page_or_a_missing_blob_is_an_error() {
    let mut texture = Texture::new(PixelFormat::Bc7, 8, 8);
    let read = |texture: &Texture| {
        let short = |_| Ok::<_, std::io::Error>(vec![0; 63]);
        texture.read_mip(0, 0, short).unwrap_err().to_string()
    };

    assert!(read(&texture).contains("0 blobs where 1 belong"));

    texture.blobs.push(Digest::of(b""));
    assert!(read(&texture).contains("too short"));
}

/// The bytes are assembled from `docs/formats.md`, so a reordered field or variant fails here.
#[test]
fn version_1_has_the_documented_encoding() {
    let header = [b"ALCN\x01\x07texture".as_slice(), &[1, 0]].concat();
    let (bc7, srgb, flat, mips, no_blobs, no_sky) = (7, 1, 0, 3, 0, 0);
    let payload = [
        bc7, srgb, flat, 0xac, 0x02, 5, mips, 0x80, 0x02, no_blobs, no_sky,
    ];

    let cas = Cas::memory();
    let digest = cas.put(&[&header[..], &payload].concat()).unwrap();

    let mut expected = Texture::new(PixelFormat::Bc7, 300, 5);
    expected.srgb = true;
    expected.mip_count = 3;
    assert_eq!(cas.get_node::<Texture>(digest).unwrap(), expected);
}
