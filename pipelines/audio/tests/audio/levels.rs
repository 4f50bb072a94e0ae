//! Rates, loudness, speakers and clipping.

use crate::sounds::{
    LEVEL, all_samples, build, distance_from_tone, float_wav, open, read, run_tools, tone, wav,
};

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
