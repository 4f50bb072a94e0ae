use std::io::Cursor;

use exr::prelude::*;

use crate::{build, values};

/// A file whose channels each hold one value, in 2×2 pixels at `corner` of a 3×2 display window.
fn exr(channels: &[(&str, f32)], corner: (i32, i32)) -> Vec<u8> {
    write(vec![part("a", channels, corner)], None)
}

type Part = Layer<AnyChannels<FlatSamples>>;

fn part(name: &str, channels: &[(&str, f32)], corner: (i32, i32)) -> Part {
    let channel =
        |&(name, value): &(&str, f32)| AnyChannel::new(name, FlatSamples::F32(vec![value; 4]));
    let channels = AnyChannels::sort(channels.iter().map(channel).collect());

    let attributes = LayerAttributes::named(name).with_position(corner.into());
    Layer::new((2, 2), attributes, Encoding::FAST_LOSSLESS, channels)
}

fn write(parts: Vec<Part>, primaries: Option<attribute::Chromaticities>) -> Vec<u8> {
    let mut attributes = ImageAttributes::with_size((3, 2));
    attributes.chromaticities = primaries;
    let image = Image::from_layers(attributes, parts);

    let mut file = Cursor::new(Vec::new());
    image.write().non_parallel().to_buffered(&mut file).unwrap();
    file.into_inner()
}

fn texels(file: &[u8]) -> Vec<[f32; 4]> {
    values("a.exr", file, "format = 'rgba16f'")
}

#[test]
fn grey_and_layered_files_give_their_picture() {
    let first = |channels: &[_]| texels(&exr(channels, (0, 0)))[0];

    assert_eq!(first(&[("Y", 2.5)]), [2.5, 2.5, 2.5, 1.0]);
    assert_eq!(first(&[("V", 3.0), ("A", 0.5)]), [6.0, 6.0, 6.0, 0.5]);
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

#[test]
fn the_part_that_holds_the_colour_is_chosen_wherever_it_lies() {
    let rgb = |name, red| part(name, &[("R", red), ("G", 2.0), ("B", 3.0)], (0, 0));
    let depth = || part("depth", &[("Z", 90.0)], (0, 0));

    for parts in [
        vec![depth(), rgb("left", 1.0)],
        vec![rgb("normals", 7.0), depth(), rgb("light", 1.0)],
        vec![rgb("diffuse", 7.0), rgb("rgba", 1.0)],
    ] {
        assert_eq!(texels(&write(parts, None))[0], [1.0, 2.0, 3.0, 1.0]);
    }
}

#[test]
fn colour_is_divided_by_alpha_and_data_is_not() {
    let file = exr(&[("R", 0.5), ("G", 0.25), ("B", 0.0), ("A", 0.25)], (0, 0));

    assert_eq!(values("a.exr", &file, "")[0], [2.0, 1.0, 0.0, 0.25]);
    assert_eq!(values("a_data.exr", &file, "")[0], [0.5, 0.25, 0.0, 0.25]);

    // The third column is invisible, and must not darken the next mip.
    assert_eq!(
        build("a.exr", &file, "").values(0, 1)[0][..3],
        [2.0, 1.0, 0.0]
    );
}

#[test]
fn other_primaries_are_converted() {
    let aces_cg = attribute::Chromaticities {
        red: Vec2(0.713, 0.293),
        green: Vec2(0.165, 0.83),
        blue: Vec2(0.128, 0.044),
        white: Vec2(0.32168, 0.33767),
    };
    let red = part("a", &[("R", 1.0), ("G", 0.0), ("B", 0.0)], (0, 0));

    // The first column of the published matrix from ACEScg to linear sRGB.
    let found = texels(&write(vec![red], Some(aces_cg)))[0];
    crate::assert_near(found, [1.705, -0.130, -0.024, 1.0], 0.002);
}

#[test]
fn a_float_height_map_keeps_every_bit() {
    let height = 70_123.45;
    let grey = [("R", height), ("G", height), ("B", height)];

    for (name, channels) in [("a.exr", &[("Y", height)][..]), ("a_height.exr", &grey)] {
        let built = build(name, &exr(channels, (0, 0)), "");
        assert_eq!(built.bytes(0, 0)[..4], height.to_le_bytes(), "{name}");
    }
}
