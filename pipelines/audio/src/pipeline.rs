//! One action for each sound.

use std::ops::Range;

use alcedo_cas::{Digest, Format};
use alcedo_engine::{Action, Claim, Failure, Job, Options, Pipeline, Plan, Source, SourcePath};
use alcedo_formats::sound::Sound;
use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::decode::{Decoder, RATES};
use crate::loops;
use crate::loudness::Meter;
use crate::resample::Resampler;

const NAME: &str = "sound";

/// A sound of up to this many seconds is one piece.
const SHORT_SECONDS: u64 = 10;

/// An hour and a half of stereo at 48 kHz, and 1 GiB once built.
const MAX_SAMPLES: usize = 1 << 29;

/// Builds `.wav`, `.flac`, `.ogg` and `.mp3` files.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct AudioPipeline;

#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SoundOptions {
    rate: u32,
    resample: bool,
    stream: Option<bool>,
    #[serde(rename = "loop")]
    repeat: Option<[u64; 2]>,
}

impl Default for SoundOptions {
    fn default() -> Self {
        Self {
            rate: 48_000,
            resample: true,
            stream: None,
            repeat: None,
        }
    }
}

#[async_trait]
impl Pipeline for AudioPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        1
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&["wav", "wave", "flac", "ogg", "oga", "mp3"]) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    fn check_options(&self, options: Options<'_>) -> Result<(), Failure> {
        if RATES.contains(&options.parse::<SoundOptions>()?.rate) {
            return Ok(());
        }

        let (low, high) = RATES.into_inner();
        Err(Failure::new(format!(
            "`rate` must be between {low} and {high}"
        )))
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let options: SoundOptions = plan.options(NAME, &source.path)?;
        let growth = if source.path.has_extension(&["wav", "wave"]) {
            2
        } else {
            12
        };
        let size = source.size.saturating_mul(growth);

        let action = Action::new(NAME, "encode", &options).input(source.digest);
        plan.emit(
            "",
            Sound::KIND,
            plan.run(action.cost(size / 4).memory(size)).await?,
        );
        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        let options: SoundOptions = job.settings()?;
        let file = job.read(job.input(0)?)?;
        let mut decoder = Decoder::open(&file)?;

        let mut sound = Sound::default();
        sound.rate = if options.resample {
            options.rate
        } else {
            decoder.rate
        };
        sound.channels = decoder.channels;
        let samples = convert(job, &mut decoder, &mut sound)?;

        let chosen = options.repeat.map(|[start, end]| start..end);
        let marked =
            || loops::of_wav(&file).or_else(|| loops::of_tags(&decoder.tags(), decoder.frames));
        sound.repeat = chosen
            .or_else(marked)
            .and_then(|span| moved(job, span, &decoder, &sound));

        let is_long = sound.frames > SHORT_SECONDS * u64::from(sound.rate);
        sound.piece_frames = match options.stream.unwrap_or(is_long) {
            true => sound.rate,
            false => sound.frames.max(1) as u32,
        };
        for piece in samples.chunks(sound.piece_frames as usize * usize::from(sound.channels)) {
            sound.pieces.push(job.write(&sound.encode_piece(piece))?);
        }

        job.write_node(&sound)
    }
}

/// Decodes all of the file at the sound's rate, and fills in the sound's length and levels.
fn convert(job: &Job, decoder: &mut Decoder, sound: &mut Sound) -> Result<Vec<i16>, Failure> {
    let mut resampler = Resampler::new(decoder.rate, sound.rate, sound.channels)?;
    let mut meter = Meter::new(sound.rate, sound.channels)?;
    let (mut packet, mut samples) = (Vec::new(), Vec::new());

    let mut keep = |ready: Vec<f32>, samples: &mut Vec<i16>| {
        if samples.len() + ready.len() > MAX_SAMPLES {
            return Err(Failure::new(format!(
                "it has over {MAX_SAMPLES} samples; split it"
            )));
        }

        samples.extend(ready.iter().map(|sample| (sample * 32768.0).round() as i16));
        meter.add(&ready)
    };

    while decoder.next(&mut packet)? && !job.is_cancelled() {
        keep(resampler.push(&packet)?, &mut samples)?;
    }

    sound.frames = rescaled(decoder.frames, decoder, sound);
    let wanted = sound.frames as usize * usize::from(sound.channels);
    keep(
        resampler.finish(wanted.saturating_sub(samples.len()))?,
        &mut samples,
    )?;
    samples.truncate(wanted);

    (sound.loudness, sound.peak) = meter.finish()?;
    Ok(samples)
}

/// The frame at the sound's rate that is nearest to a frame of the source.
fn rescaled(frame: u64, decoder: &Decoder, sound: &Sound) -> u64 {
    let (from, to) = (u64::from(decoder.rate), u64::from(sound.rate));

    (frame * to + from / 2) / from
}

/// A loop of the source, at the sound's rate.
fn moved(job: &Job, span: Range<u64>, decoder: &Decoder, sound: &Sound) -> Option<Range<u64>> {
    let at = |frame: u64| rescaled(frame.min(decoder.frames), decoder, sound);
    let moved = Some(at(span.start)..at(span.end)).filter(|moved| !moved.is_empty());

    // Many editors write a `smpl` end that is one too high.
    if moved.is_none() || span.end > decoder.frames + 1 {
        let cure = if moved.is_some() {
            "shortened"
        } else {
            "dropped"
        };
        let frames = decoder.frames;
        job.warn(format!(
            "its loop {span:?} does not fit its {frames} frames, and was {cure}"
        ));
    }

    moved
}
