//! Making sounds from formulas, saving them with the reference encoders, and reading them back.

use std::f64::consts::TAU;
use std::fs;
use std::io::Cursor;
use std::process::Command;
use std::sync::{Arc, LazyLock};

use alcedo_assets::{Snapshot, SoundStream};
use alcedo_audio::AudioPipeline;
use alcedo_cas::Cas;
use alcedo_engine::{Engine, Limits, Report, Settings};

/// -23 dBFS, at which EBU Tech 3341 has a stereo 1 kHz tone measure -23 LUFS.
pub(crate) const LEVEL: f64 = 0.070_794_578;

pub(crate) fn tone(frame: usize, rate: u32, hertz: f64) -> f64 {
    LEVEL * (TAU * hertz * frame as f64 / f64::from(rate)).sin()
}

pub(crate) fn wav(rate: u32, channels: u16, bits: u16, frames: usize, hertz: f64) -> Vec<u8> {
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
pub(crate) static ENCODED: LazyLock<[(&str, Vec<u8>); 3]> = LazyLock::new(|| {
    let source = wav(44_100, 2, 16, 22_050, 1000.0);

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
        let [file] = run_tools(&source, line, [name]);
        (name, file)
    })
});

pub(crate) fn build(name: &str, file: &[u8], config: &str) -> (Snapshot, Report) {
    let pipeline = Arc::new(AudioPipeline::default());
    let engine = Engine::new(Cas::memory(), vec![pipeline], Limits::default()).unwrap();
    let files = [(name, file), ("alcedo.toml", config.as_bytes())];
    let report = engine.build_files(files, Settings::default()).unwrap();

    (
        Snapshot::open(engine.cas(), report.root.unwrap()).unwrap(),
        report,
    )
}

pub(crate) fn open(name: &str, file: &[u8], config: &str) -> SoundStream {
    let (snapshot, report) = build(name, file, config);
    assert_eq!((report.errors, report.warnings), (vec![], vec![]));

    SoundStream::open(&snapshot, name).unwrap()
}

pub(crate) fn read(stream: &mut SoundStream, frames: usize) -> Vec<i16> {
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
pub(crate) fn distance_from_tone(samples: &[i16]) -> f64 {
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

/// Interleaved floats as a WAV file.
pub(crate) fn float_wav(rate: u32, channels: u16, samples: impl Iterator<Item = f64>) -> Vec<u8> {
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
pub(crate) fn run_tools<const N: usize>(wav: &[u8], line: &str, names: [&str; N]) -> [Vec<u8>; N] {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.wav"), wav).unwrap();

    let status = Command::new("sh")
        .args(["-c", line])
        .current_dir(&folder)
        .status();
    assert!(status.unwrap().success(), "{line}; run `make setup-tests`");

    names.map(|name| fs::read(folder.path().join(name)).unwrap())
}

pub(crate) fn all_samples(stream: &mut SoundStream) -> Vec<i16> {
    let sound = stream.sound();
    let mut samples = vec![0; sound.frames as usize * usize::from(sound.channels)];

    stream.read(&mut samples).unwrap();
    samples
}
