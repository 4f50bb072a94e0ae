//! One action for each sound.

use std::ops::Range;

use alcedo_cas::{Digest, Format};
use alcedo_engine::{Action, Claim, Failure, Job, Options, Pipeline, Plan, Source, SourcePath};
use alcedo_formats::sound::Sound;
use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::convert::{convert, rescaled};
use crate::decode::{Decoder, RATES};
use crate::{loops, vorbis, wav};

const NAME: &str = "sound";

/// A sound of up to this many seconds is one piece.
const SHORT_SECONDS: u64 = 10;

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
        2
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
        let mut file = job.read(job.input(0)?)?;
        wav::mend_sizes(&mut file)?;
        let mut decoder = Decoder::open(&file)?;

        let mut sound = Sound::default();
        sound.rate = if options.resample {
            options.rate
        } else {
            decoder.rate
        };
        sound.channels = decoder.channels;

        let mask = wav::channel_mask(&file).or_else(|| tagged_channel_mask(&decoder.tags()));
        let fits = |mask: &u32| mask.count_ones() == u32::from(sound.channels);
        sound.channel_mask = mask.filter(|mask| fits(mask) && *mask != sound.speakers());

        let samples = convert(job, &file, &mut decoder, &mut sound)?;

        if vorbis::lacks_end(&file) {
            job.warn("it has no page that is marked as the last, so it may be cut short");
        }

        let chosen = options.repeat.map(|[start, end]| start..end);
        sound.repeat = chosen
            .or_else(|| marked_loop(job, &file, &mut decoder))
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

/// How FLAC records speakers that are not the usual ones.
fn tagged_channel_mask(tags: &[(String, String)]) -> Option<u32> {
    let is_mask = |name: &str| name.eq_ignore_ascii_case("WAVEFORMATEXTENSIBLE_CHANNEL_MASK");
    let (_, text) = tags.iter().find(|(name, _)| is_mask(name))?;

    u32::from_str_radix(text.to_ascii_lowercase().strip_prefix("0x")?, 16).ok()
}

fn marked_loop(job: &Job, file: &[u8], decoder: &mut Decoder) -> Option<Range<u64>> {
    if let Some(span) = loops::of_wav(file) {
        if loops::turns_round(file) {
            job.warn("its loop runs backward or to and fro, and a built one only runs forward");
        }
        return Some(span);
    }

    loops::of_tags(&decoder.tags(), decoder.frames, decoder.rate).unwrap_or_else(|cause| {
        job.warn(format!("{cause}, so it has no loop"));
        None
    })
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
