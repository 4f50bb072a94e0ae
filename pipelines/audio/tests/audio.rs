//! Sounds made from formulas, saved by the reference encoders, and read back through the runtime.

use std::f64::consts::TAU;
use std::fs;
use std::io::Cursor;
use std::process::Command;
use std::sync::{Arc, LazyLock};

use alcedo_assets::{Snapshot, SoundStream};
use alcedo_audio::AudioPipeline;
use alcedo_cas::Cas;
use alcedo_engine::{Engine, Limits, Report, Settings};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// -23 dBFS, at which EBU Tech 3341 has a stereo 1 kHz tone measure -23 LUFS.
const LEVEL: f64 = 0.070_794_578;

fn tone(frame: usize, rate: u32, hertz: f64) -> f64 {
    LEVEL * (TAU * hertz * frame as f64 / f64::from(rate)).sin()
}

fn wav(rate: u32, channels: u16, bits: u16, frames: usize, hertz: f64) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels,
        sample_rate: rate,
        bits_per_sample: bits,
        sample_format: hound::SampleFormat::Int,
    };
    let mut file = Vec::new();
    let mut writer = hound::WavWriter::new(Cursor::new(&mut file), spec).unwrap();

    for sample in 0..frames * usize::from(channels) {
        let value =
            tone(sample / usize::from(channels), rate, hertz) * 2_f64.powi(i32::from(bits) - 1);
        writer.write_sample(value.round() as i32).unwrap();
    }
    writer.finalize().unwrap();
    file
}

/// Half a second at 44.1 kHz with a loop from 0.1 s to 0.4 s, as FLAC, Ogg Vorbis and MP3.
static ENCODED: LazyLock<[(&str, Vec<u8>); 3]> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("a.wav"),
        wav(44_100, 2, 16, 22_050, 1000.0),
    )
    .unwrap();

    [
        (
            "a.flac",
            "flac -s --no-padding -T LOOPSTART=4410 -T LOOPLENGTH=13230 a.wav",
        ),
        (
            "a.ogg",
            "oggenc -Q -q 8 -c loopstart=4410 -c LOOP_END=17640 a.wav",
        ),
        (
            "a.mp3",
            "lame --quiet -V 2 --tv TXXX=LOOPSTART=4410 --tv TXXX=LOOPEND=17640 a.wav a.mp3",
        ),
    ]
    .map(|(name, line)| {
        let status = Command::new("sh")
            .args(["-c", line])
            .current_dir(&folder)
            .status();
        assert!(status.unwrap().success(), "{line}; run `make setup-tests`");

        (name, fs::read(folder.path().join(name)).unwrap())
    })
});

fn build(name: &str, file: &[u8], config: &str) -> (Snapshot, Report) {
    let pipeline = Arc::new(AudioPipeline::default());
    let engine = Engine::new(Cas::memory(), vec![pipeline], Limits::default()).unwrap();
    let files = [(name, file), ("alcedo.toml", config.as_bytes())];
    let report = engine.build_files(files, Settings::default()).unwrap();

    (
        Snapshot::open(engine.cas(), report.root.unwrap()).unwrap(),
        report,
    )
}

fn open(name: &str, file: &[u8], config: &str) -> SoundStream {
    let (snapshot, report) = build(name, file, config);
    assert_eq!((report.errors, report.warnings), (vec![], vec![]));

    SoundStream::open(&snapshot, name).unwrap()
}

fn read(stream: &mut SoundStream, frames: usize) -> Vec<i16> {
    let channels = usize::from(stream.sound().channels);
    let mut samples = vec![0; frames * channels];
    let count = stream.read(&mut samples).unwrap();

    samples[..count * channels]
        .iter()
        .step_by(channels)
        .copied()
        .collect()
}

/// The largest distance from a 1 kHz tone, as a share of its level, away from the ends.
fn distance_from_tone(samples: &[i16]) -> f64 {
    let inner = samples
        .iter()
        .enumerate()
        .take(samples.len() - 2000)
        .skip(2000);
    let error = |(at, &sample): (usize, &i16)| {
        (f64::from(sample) / 32768.0 - tone(at, 48_000, 1000.0)).abs()
    };

    inner.map(error).fold(0.0, f64::max) / LEVEL
}

#[test]
fn any_rate_and_depth_gives_the_same_tone_at_48_khz() {
    for (rate, bits) in [
        (8000, 16),
        (22_050, 16),
        (44_100, 24),
        (48_000, 32),
        (96_000, 24),
        (11_127, 16),
    ] {
        let mut stream = open("a.WAV", &wav(rate, 1, bits, rate as usize, 1000.0), "");
        let samples = read(&mut stream, 50_000);

        assert_eq!((stream.sound().rate, samples.len()), (48_000, 48_000));
        assert!(
            distance_from_tone(&samples) < 0.002,
            "{rate}: {}",
            distance_from_tone(&samples)
        );
    }
}

#[test]
fn what_the_new_rate_cannot_hold_is_removed_and_not_folded_back() {
    let mut stream = open("a.wav", &wav(96_000, 1, 24, 24_000, 30_000.0), "");

    assert!(
        read(&mut stream, 10_000)[2000..]
            .iter()
            .all(|sample| sample.abs() <= 1)
    );
}

#[test]
fn loudness_and_peak_are_those_of_the_standard() {
    let stream = open("a.wav", &wav(48_000, 2, 16, 96_000, 1000.0), "");
    assert!((stream.sound().loudness.unwrap() + 23.0).abs() < 0.1);
    assert!((f64::from(stream.sound().peak) / LEVEL - 1.0).abs() < 0.01);

    // A tenth of a 400 ms block has a tenth of its power.
    let click = open("a.wav", &wav(48_000, 2, 16, 1920, 1000.0), "");
    assert!((click.sound().loudness.unwrap() + 33.0).abs() < 0.2);
    assert_eq!(
        open("a.wav", &wav(48_000, 2, 16, 100, 0.0), "")
            .sound()
            .loudness,
        None
    );
}

#[test]
fn flac_vorbis_and_mp3_keep_their_length_their_timing_and_their_loop() {
    for (name, file) in &*ENCODED {
        let mut stream = open(name, file, "");
        let sound = stream.sound();
        assert_eq!(
            (sound.frames, sound.repeat.clone()),
            (24_000, Some(4800..19_200)),
            "{name}"
        );

        let distance = distance_from_tone(&read(&mut stream, 24_000));
        assert!(distance < 0.05, "{name}: {distance}");
    }
}

#[test]
fn an_export_has_the_samples_of_its_source_and_a_loop_that_builds_again() {
    let source = wav(44_100, 2, 16, 5000, 440.0);
    let (snapshot, report) = build(
        "a.wav",
        &source,
        "sound = { resample = false, loop = [441, 4410] }",
    );
    let exported = alcedo_audio::export(snapshot.cas(), report.assets[0].digest).unwrap();

    let samples = |file: &[u8]| {
        let reader = hound::WavReader::new(file).unwrap();
        Vec::from_iter(reader.into_samples::<i16>().map(Result::unwrap))
    };
    assert_eq!(samples(&exported), samples(&source));

    // In `smpl`, the first loop's start and last frame are 44 bytes into the chunk.
    let sampler = &exported[exported.len() - 60..];
    assert_eq!(
        sampler[44..52],
        [441_u32.to_le_bytes(), 4409_u32.to_le_bytes()].concat()
    );
    assert_eq!(open("b.wav", &exported, "").sound().repeat, Some(480..4800));
}

#[test]
fn music_is_in_pieces_and_seeks_and_loops_across_them() {
    let config = "sound = { rate = 8000, loop = [7990, 16005] }";
    assert_eq!(
        open("a.wav", &wav(8000, 2, 16, 80_000, 437.3), config)
            .sound()
            .pieces
            .len(),
        1
    );

    let mut music = open("a.wav", &wav(8000, 2, 16, 84_000, 437.3), config);
    let expected = |frames: std::ops::Range<usize>| {
        Vec::from_iter(frames.map(|at| (tone(at, 8000, 437.3) * 32768.0).round() as i16))
    };
    assert_eq!(music.sound().pieces.len(), 11);

    music.seek(79_000);
    assert_eq!(read(&mut music, 9000), expected(79_000..84_000));

    music.seek(15_990);
    music.set_looping(true);
    assert_eq!(
        read(&mut music, 40),
        [expected(15_990..16_005), expected(7990..8015)].concat()
    );
}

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

/// Interleaved floats as a WAV file.
fn float_wav(rate: u32, channels: u16, samples: impl Iterator<Item = f64>) -> Vec<u8> {
    let spec = hound::WavSpec {
        channels,
        sample_rate: rate,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut file = Vec::new();
    let mut writer = hound::WavWriter::new(Cursor::new(&mut file), spec).unwrap();

    samples.for_each(|sample| writer.write_sample(sample as f32).unwrap());
    writer.finalize().unwrap();
    file
}

/// The files that a command line leaves beside `a.wav`.
fn run_tools<const N: usize>(wav: &[u8], line: &str, names: [&str; N]) -> [Vec<u8>; N] {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.wav"), wav).unwrap();

    let status = Command::new("sh")
        .args(["-c", line])
        .current_dir(&folder)
        .status();
    assert!(status.unwrap().success(), "{line}; run `make setup-tests`");

    names.map(|name| fs::read(folder.path().join(name)).unwrap())
}

fn all_samples(stream: &mut SoundStream) -> Vec<i16> {
    let sound = stream.sound();
    let mut samples = vec![0; sound.frames as usize * usize::from(sound.channels)];

    stream.read(&mut samples).unwrap();
    samples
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
fn a_float_file_over_full_scale_is_turned_down_by_a_recorded_gain() {
    let loud = |at| 3.0 * tone(at, 48_000, 1000.0) / LEVEL;
    let mut stream = open("a.wav", &float_wav(48_000, 1, (0..4800).map(loud)), "");

    let gain = f64::from(stream.sound().gain);
    assert!((gain - 3.0).abs() < 0.001 && stream.sound().peak < 1.01);
    for (at, sample) in all_samples(&mut stream).into_iter().enumerate() {
        assert!((f64::from(sample) / 32768.0 * gain - loud(at)).abs() < 1e-4);
    }
}

#[test]
fn overshoot_of_a_codec_or_of_resampling_does_not_clip() {
    let square = (0..8820).map(|at| if at / 50 % 2 == 0 { 0.999 } else { -0.999 });
    let source = float_wav(44_100, 1, square);
    let line = "oggenc -Q -q 0 a.wav && oggdec -Q -o b.wav a.ogg && lame --quiet -b 64 b.wav a.mp3";
    let [ogg, mp3] = run_tools(&source, line, ["a.ogg", "a.mp3"]);

    let own_rate = "sound.resample = false";
    for (name, file, config) in [
        ("a.wav", &source, ""),
        ("a.ogg", &ogg, own_rate),
        ("a.mp3", &mp3, own_rate),
    ] {
        let mut stream = open(name, file, config);
        assert!(stream.sound().gain > 1.01, "{name}");

        let samples = all_samples(&mut stream);
        let highest = samples
            .iter()
            .filter(|it| it.unsigned_abs() >= 32767)
            .count();
        assert!((1..20).contains(&highest), "{name}: {highest}");
    }
    assert_eq!(open("a.wav", &source, own_rate).sound().gain, 1.0);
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
fn speakers_are_recorded_weighted_and_exported() {
    // Only the third channel sounds: the centre in 3.0, and the LFE channel in 2.1.
    let third = |at: usize| {
        if at % 3 == 2 {
            tone(at / 3, 48_000, 1000.0)
        } else {
            0.0
        }
    };

    for (mask, is_heard) in [(0x7_u32, true), (0xB, false)] {
        let mut file = float_wav(48_000, 3, (0..3 * 24_000).map(third));
        file[40..44].copy_from_slice(&mask.to_le_bytes());

        let stream = open("a.wav", &file, "");
        assert_eq!(
            (stream.sound().speakers(), stream.sound().loudness.is_some()),
            (mask, is_heard)
        );

        let (snapshot, report) = build("a.wav", &file, "");
        let exported = alcedo_audio::export(snapshot.cas(), report.assets[0].digest).unwrap();
        assert_eq!(exported[40..44], mask.to_le_bytes());
    }
}

#[test]
fn a_loop_may_be_tagged_in_time_and_chained_streams_are_refused() {
    let line =
        "oggenc -Q -c LOOPSTART=0.05 -c LOOPEND=00:00.125 a.wav && oggenc -Q -s 7 -o b.ogg a.wav";
    let [first, second] = run_tools(&wav(48_000, 1, 16, 9600, 1000.0), line, ["a.ogg", "b.ogg"]);
    assert_eq!(open("a.ogg", &first, "").sound().repeat, Some(2400..6000));

    let (_, report) = build("a.ogg", &[first, second].concat(), "");
    assert!(
        report.errors[0].message.contains("several streams"),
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
