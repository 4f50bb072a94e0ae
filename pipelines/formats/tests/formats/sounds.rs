use alcedo_cas::Cas;
use alcedo_formats::sound::Sound;

/// The bytes are assembled from `docs/formats.md`.
#[test]
fn version_1_opens_with_no_gain_and_the_usual_speakers() {
    let header = [b"ALCN\x01\x05sound".as_slice(), &[1, 0]].concat();
    let (rate, channels, frames, piece_frames, no_pieces, no_loop, silent) =
        (100, 6, 0, 1, 0, 0, 0);
    let payload = [
        rate,
        channels,
        frames,
        piece_frames,
        no_pieces,
        no_loop,
        silent,
    ];

    let cas = Cas::memory();
    let node = [&header[..], &payload, &0.5_f32.to_le_bytes()].concat();
    let sound: Sound = cas.get_node(cas.put(&node).unwrap()).unwrap();

    assert_eq!((sound.rate, sound.peak), (100, 0.5));
    assert_eq!((sound.gain, sound.speakers()), (1.0, 0x3F));
}
