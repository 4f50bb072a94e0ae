//! Decoding files as tools write them, and refusing those that are damaged.

use alcedo_assets::SoundStream;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::sounds::{ENCODED, all_samples, build, float_wav, open, run_tools, tone, wav};

#[test]
fn a_wav_that_was_written_to_a_pipe_builds() {
    let mut file = wav(48_000, 1, 16, 5000, 1000.0);
    file[4..8].fill(0xff);
    file[40..44].fill(0xff);

    assert_eq!(open("a.wav", &file, "").sound().frames, 5000);
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    let plain = ("a.wav", wav(44_100, 2, 16, 22_050, 1000.0));

    for (name, file) in ENCODED.iter().chain([&plain]) {
        for kept in [0, 10, file.len() / 2, file.len() * 3 / 4] {
            let (_, report) = build(name, &file[..kept], "");
            assert_eq!(
                (report.errors.len(), report.assets.len()),
                (1, 0),
                "{name}, {kept}"
            );
        }
    }
}

#[test]
fn vorbis_of_every_channel_count_and_quality_is_what_oggdec_gives_in_the_order_of_wav() {
    for channels in 1..=8 {
        // Each is low enough for the LFE channel, and a whole number of periods.
        let hertz = |channel: usize| 40.0 + 10.0 * channel as f64;
        let sample = |at: usize| {
            let (frame, channel) = (at / channels, at % channels);
            4.0 * tone(frame, 48_000, hertz(channel)) + tone(frame, 48_000, 37.0 * hertz(channel))
        };
        let mut source = float_wav(48_000, channels as u16, (0..4800 * channels).map(sample));
        source[40..44].copy_from_slice(
            &[4_u32, 3, 7, 0x33, 0x37, 0x3F, 0x70F, 0x63F][channels - 1].to_le_bytes(),
        );

        for quality in [-1, 1, 3, 5, 7, 10] {
            let line = format!("oggenc -Q -q {quality} a.wav 2>log && oggdec -Q -R -o raw a.ogg");
            let [ogg, raw] = run_tools(&source, &line, ["a.ogg", "raw"]);
            let found = all_samples(&mut open("a.ogg", &ogg, ""));
            let expected =
                Vec::from_iter(raw.as_chunks().0.iter().map(|&it| i16::from_le_bytes(it)));
            assert_eq!(found.len(), expected.len());

            for channel in 0..channels {
                let ours = || found[channel..].iter().step_by(channels);
                let is_twin = |other: usize| {
                    let theirs = expected[other..].iter().step_by(channels);
                    ours().zip(theirs).all(|(a, b)| a.abs_diff(*b) <= 1)
                };
                assert!(
                    (0..channels).any(is_twin),
                    "{channel} of {channels} at {quality}"
                );

                let strength = |other: &usize| {
                    let product =
                        |(at, &it): (usize, &i16)| f64::from(it) * tone(at, 48_000, hertz(*other));
                    ours().enumerate().map(product).sum::<f64>() as i64
                };
                assert_eq!(
                    (0..channels).max_by_key(strength),
                    Some(channel),
                    "of {channels}"
                );
            }
        }
    }
}

#[test]
fn wrong_sizes_in_a_wav_header_lose_no_sample() {
    let whole = wav(48_000, 1, 16, 500, 1000.0);
    let expected = all_samples(&mut open("a.wav", &whole, ""));

    for (outer, inner) in [
        (0_u32, 1000_u32),
        (1028, 1000),
        (1044, 1000),
        (1 << 30, 1000),
        (36, 0),
    ] {
        let mut file = whole.clone();
        file[4..8].copy_from_slice(&outer.to_le_bytes());
        file[40..44].copy_from_slice(&inner.to_le_bytes());

        assert_eq!(
            all_samples(&mut open("a.wav", &file, "")),
            expected,
            "{outer}, {inner}"
        );
    }
}

#[test]
fn a_header_over_the_limit_is_refused_before_any_sample_is_read() {
    // Reading the first sample would fail with another message.
    let samples = (0..700_000).map(|at| if at == 0 { f64::NAN } else { 0.0 });
    let (_, report) = build("a.wav", &float_wav(1000, 1, samples), "sound.rate = 768000");

    assert!(
        report.errors[0].message.contains("split it"),
        "{}",
        report.errors[0]
    );
}

#[test]
fn an_ogg_file_that_is_cut_between_two_pages_is_reported() {
    let source = wav(48_000, 2, 16, 144_000, 1000.0);
    let [whole] = run_tools(&source, "oggenc -Q -q 9 a.wav", ["a.ogg"]);
    let last_page = whole.windows(4).rposition(|it| it == b"OggS").unwrap();

    let (_, report) = build("a.ogg", &whole[..last_page], "");
    let mut messages = report.errors.iter().chain(&report.warnings);
    assert!(messages.any(|it| it.message.contains("cut short")));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(5), ..Default::default() })]

    #[test]
    fn a_mutated_header_gives_a_sound_or_an_error_and_no_panic(
        which in 0..4_usize,
        edits in prop::collection::vec((0..160_usize, prop_oneof![Just(0), Just(255), any::<u8>()]), 1..5),
    ) {
        let (snapshot, looped) = build("a.wav", &wav(48_000, 1, 16, 20, 1000.0), "sound.loop = [1, 9]");
        let plain = ("a.wav", alcedo_audio::export(snapshot.cas(), looped.assets[0].digest).unwrap());
        let (name, mut file) = ENCODED.get(which).unwrap_or(&plain).clone();
        for (at, byte) in edits {
            let length = file.len();
            file[at % length] = byte;
        }

        let (snapshot, report) = build(name, &file, "sound.resample = false");
        match report.errors.first() {
            Some(error) => prop_assert!(!error.message.contains("bug"), "{error}"),
            None => prop_assert!(SoundStream::open(&snapshot, name).is_ok()),
        }
    }
}
