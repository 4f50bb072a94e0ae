use image::{GrayImage, ImageFormat, Luma};

use crate::{engine, report, save};

fn actions(width: u32, height: u32) -> [u64; 2] {
    let file = save(
        GrayImage::from_pixel(width, height, Luma([77])),
        ImageFormat::Png,
    );
    let engine = engine();

    [(); 2].map(|()| {
        let report = report(&engine, "a_ao.png", &file, "format = 'rgba8'\nmax_size = 1");
        let texture: alcedo_formats::texture::Texture =
            engine.cas().get_node(report.assets[0].digest).unwrap();
        assert_eq!(
            engine.cas().get(texture.blobs[0]).unwrap(),
            [77, 77, 77, 255]
        );

        report.built
    })
}

#[test]
fn only_a_small_file_with_a_huge_picture_takes_a_second_action() {
    assert_eq!(actions(2048, 2048), [1, 0]);
    assert_eq!(actions(8192, 6144), [2, 0]);
}
