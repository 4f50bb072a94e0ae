//! From a file's samples to 16 bits at the sound's rate, without clipping.

use alcedo_engine::{Failure, Job};
use alcedo_formats::sound::Sound;

use crate::decode::Decoder;
use crate::loudness::Meter;
use crate::resample::Resampler;

/// An hour and a half of stereo at 48 kHz, and 1 GiB once built.
const MAX_SAMPLES: u64 = 1 << 29;

const FULL_SCALE: f32 = 32768.0;

/// Decodes all of the file at the sound's rate, and fills in the sound's length and levels.
pub(crate) fn convert<'a>(
    job: &Job,
    file: &'a [u8],
    decoder: &mut Decoder<'a>,
    sound: &mut Sound,
) -> Result<Vec<i16>, Failure> {
    if let Some(frames) = decoder.promised {
        check_count(rescaled(frames, decoder, sound).saturating_mul(sound.channels.into()))?;
    }

    let (samples, highest) = pass(job, decoder, sound)?;
    if highest <= 1.0 {
        return Ok(samples);
    }
    if !highest.is_finite() {
        return Err(Failure::new("its samples are too large to resample"));
    }

    // Decoding again takes less memory than keeping every sample as a float.
    drop(samples);
    sound.gain = highest * (FULL_SCALE / f32::from(i16::MAX));
    *decoder = Decoder::open(file)?;

    Ok(pass(job, decoder, sound)?.0)
}

/// The samples divided by the sound's gain, and the largest magnitude among them. They are
/// complete only if that is at most 1.
fn pass(job: &Job, decoder: &mut Decoder, sound: &mut Sound) -> Result<(Vec<i16>, f32), Failure> {
    let mut resampler = Resampler::new(decoder.rate, sound.rate, sound.channels)?;
    let mut meter = Meter::new(sound.rate, sound.speakers())?;
    let (mut packet, mut samples) = (Vec::new(), Vec::new());
    let (mut count, mut highest, gain) = (0, 0.0_f32, sound.gain);

    let mut keep = |mut ready: Vec<f32>, count: &mut usize| {
        *count += ready.len();
        check_count(*count as u64)?;

        for sample in &mut ready {
            *sample /= gain;
            highest = highest.max(if sample.is_nan() {
                f32::INFINITY
            } else {
                sample.abs()
            });
        }
        if highest > 1.0 {
            return Ok(());
        }

        samples.extend(
            ready
                .iter()
                .map(|sample| (sample * FULL_SCALE).round() as i16),
        );
        meter.add(&ready)
    };

    while decoder.next(&mut packet)? && !job.is_cancelled() {
        keep(resampler.push(&packet)?, &mut count)?;
    }

    sound.frames = rescaled(decoder.frames, decoder, sound);
    let wanted = sound.frames as usize * usize::from(sound.channels);
    keep(resampler.finish(wanted.saturating_sub(count))?, &mut count)?;
    samples.truncate(wanted);

    (sound.loudness, sound.peak) = meter.finish()?;
    Ok((samples, highest))
}

fn check_count(samples: u64) -> Result<(), Failure> {
    match samples {
        ..=MAX_SAMPLES => Ok(()),
        _ => Err(Failure::new(format!(
            "it has over {MAX_SAMPLES} samples; split it"
        ))),
    }
}

/// The frame at the sound's rate that is nearest to a frame of the source.
pub(crate) fn rescaled(frame: u64, decoder: &Decoder, sound: &Sound) -> u64 {
    let (from, to) = (u64::from(decoder.rate), u64::from(sound.rate));

    frame.saturating_mul(to).saturating_add(from / 2) / from
}
