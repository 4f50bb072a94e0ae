use std::io::Cursor;

use exr::prelude::*;

use crate::build;

/// A file whose channels each hold one value, in 2×2 pixels at `corner` of a 3×2 display window.
fn exr(channels: &[(&str, f32)], corner: (i32, i32)) -> Vec<u8> {
    let channel =
        |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value; 4]));
    let channels = AnyChannels::sort(channels.iter().map(channel).collect());

    let attributes = LayerAttributes::default().with_position(corner.into());
    let layer = Layer::new((2, 2), attributes, Encoding::FAST_LOSSLESS, channels);
    let image = Image::new(ImageAttributes::with_size((3, 2)), layer);

    let mut file = Cursor::new(Vec::new());
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

fn texels(file: &[u8]) -> Vec<[f32; 4]> {
    let bytes = build("a.exr", file, "format = 'rgba16f'").bytes(0, 0);
    let halves: Vec<[f16; 4]> = bytemuck::pod_collect_to_vec(&bytes);

    halves.iter().map(|texel| texel.map(f16::to_f32)).collect()
}

#[test]
fn grey_and_layered_files_give_their_picture() {
    let first = |channels: &[_]| texels(&exr(channels, (0, 0)))[0];

    assert_eq!(first(&[("Y", 2.5)]), [2.5, 2.5, 2.5, 1.0]);
    assert_eq!(first(&[("V", 3.0), ("A", 0.5)]), [3.0, 3.0, 3.0, 0.5]);
    assert_eq!(first(&[("R", -1.0), ("G", 2.0)]), [-1.0, 2.0, 0.0, 1.0]);

    let passes = [
        ("View.AO.R", 9.0),
        ("View.AO.G", 9.0),
        ("View.Combined.R", 1.0),
        ("View.Combined.G", 2.0),
        ("View.Combined.B", 3.0),
    ];
    assert_eq!(first(&passes), [1.0, 2.0, 3.0, 1.0]);
}

#[test]
fn what_a_half_float_cannot_hold_is_clamped() {
    let file = exr(
        &[("R", 1e9), ("G", f32::NAN), ("B", f32::NEG_INFINITY)],
        (0, 0),
    );

    assert_eq!(texels(&file)[0], [65504.0, 0.0, -65504.0, 1.0]);
}

#[test]
fn the_data_window_is_placed_in_the_display_window() {
    let reds = |corner| Vec::from_iter(texels(&exr(&[("Y", 1.0)], corner)).iter().map(|t| t[0]));

    assert_eq!(reds((2, 1)), [0.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
    assert_eq!(reds((-1, -1)), [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
}
