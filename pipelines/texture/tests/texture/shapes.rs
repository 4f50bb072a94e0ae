use alcedo_formats::texture::{PixelFormat, Shape};

use crate::files::{Ktx2, dx10_dds, with_words, words};
use crate::{Built, UNCOMPRESSED, build};

/// The red of each texel of each face.
fn reds(built: &Built, mip: u32) -> Vec<u8> {
    built.decoded(mip).pixels().map(|texel| texel[0]).collect()
}

#[test]
fn an_array_keeps_its_layers_and_their_own_mips() {
    // DDS has each layer's mips together, and KTX2 each mip's layers.
    let dds = with_words(
        dx10_dds(61, [2, 1], &[1, 2, 50, 3, 4, 60]),
        &[(7, 2), (35, 2)],
    );
    let levels = vec![vec![1, 2, 3, 4], vec![50, 60]];
    let ktx2 = Ktx2 {
        layers: 2,
        levels,
        ..Ktx2::new(9, [2, 1], &[])
    };

    for file in [dds, ktx2.bytes()] {
        let built = build("a.dds", &file, UNCOMPRESSED);
        assert_eq!(built.texture.shape, Shape::Array(2));
        assert_eq!(
            [reds(&built, 0), reds(&built, 1)],
            [vec![1, 2, 3, 4], vec![50, 60]]
        );
    }
}

#[test]
fn a_volume_is_halved_in_depth_too() {
    let slices = [10, 20, 30, 40, 100, 100, 200, 200];
    let dds = with_words(dx10_dds(61, [2, 1], &slices), &[(6, 4), (33, 4)]);
    let ktx2 = Ktx2 {
        depth: 4,
        is_zstandard: true,
        ..Ktx2::new(9, [2, 1], &slices)
    };

    for file in [dds, ktx2.bytes()] {
        let built = build("a.dds", &file, "");
        assert_eq!(
            (built.texture.shape, built.texture.format),
            (Shape::Volume(4), PixelFormat::Rgba8)
        );
        assert_eq!(
            [0, 1, 2].map(|mip| reds(&built, mip)),
            [slices.to_vec(), vec![25, 150], vec![88]]
        );

        let small = build("a.dds", &file, "max_size = 2");
        assert_eq!(
            (small.texture.shape, reds(&small, 0)),
            (Shape::Volume(2), vec![25, 150])
        );
    }
}

#[test]
fn a_prefiltered_cube_keeps_the_mips_that_it_came_with() {
    let light = |mantissa: u32, count| words(&vec![mantissa | 24 << 27; count]);
    let levels = vec![light(8, 24), light(3, 6)];
    let file = Ktx2 {
        faces: 6,
        levels,
        ..Ktx2::new(123, [2, 2], &[])
    };

    let built = build("a.ktx2", &file.bytes(), UNCOMPRESSED);
    assert_eq!(built.values(5, 1), [[3.0, 0.0, 0.0, 1.0]]);
}

#[test]
fn every_shape_survives_export() {
    for (depth, layers, faces, shape) in [
        (0, 3, 1, Shape::Array(3)),
        (0, 2, 6, Shape::CubeArray(2)),
        (5, 0, 1, Shape::Volume(5)),
    ] {
        let texels = Vec::from_iter((0..18 * shape.faces_in(0)).map(|it| it as u8));
        let file = Ktx2 {
            depth,
            layers,
            faces,
            ..Ktx2::new(70, [3, 3], &texels)
        };
        let built = build("a.ktx2", &file.bytes(), "");
        assert_eq!(built.texture.shape, shape);

        for extension in ["dds", "ktx2"] {
            assert_eq!(
                build("b.dds", &built.export(extension, 0), "").digest,
                built.digest
            );
            assert_eq!(
                reds(&build("b.dds", &built.export(extension, 1), ""), 0),
                reds(&built, 1)
            );
        }
    }
}
