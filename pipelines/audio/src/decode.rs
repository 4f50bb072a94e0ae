//! Reading a file's samples, a packet at a time.

use std::io::{Cursor, ErrorKind};

use alcedo_engine::Failure;
use alcedo_formats::sound::MAX_CHANNELS;
use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia::core::meta::Tag;

use crate::vorbis::Vorbis;

pub(crate) const RATES: std::ops::RangeInclusive<u32> = 1000..=768_000;

enum Codec<'a> {
    Symphonia(Box<dyn AudioDecoder>),
    Vorbis(Vorbis<'a>),
}

pub(crate) struct Decoder<'a> {
    reader: Box<dyn FormatReader + 'a>,
    codec: Codec<'a>,
    track: u32,
    /// The length in the header, where that is more than a guess.
    pub(crate) promised: Option<u64>,
    /// Whether the header says where the samples end, so that running out first is an error.
    has_end: bool,
    pub(crate) rate: u32,
    pub(crate) channels: u16,
    /// How many frames have been read.
    pub(crate) frames: u64,
}

impl<'a> Decoder<'a> {
    pub(crate) fn open(file: &'a [u8]) -> Result<Self, Failure> {
        let stream = MediaSourceStream::new(Box::new(Cursor::new(file)), Default::default());
        let reader = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, Default::default(), Default::default())
            .map_err(|error| explain(error).within("not a WAV, FLAC, Ogg Vorbis or MP3 file"))?;

        let silent = || Failure::new("it has no audio track");
        let track = reader.default_track(TrackType::Audio).ok_or_else(silent)?;
        let parameters = track
            .codec_params
            .as_ref()
            .and_then(|it| it.audio())
            .ok_or_else(silent)?;

        let rate = parameters.sample_rate.unwrap_or(0);
        let channels = parameters.channels.as_ref().map_or(0, |it| it.count());
        if !RATES.contains(&rate) || !(1..=MAX_CHANNELS.into()).contains(&channels) {
            return Err(Failure::new(format!(
                "it has {channels} channels at {rate} Hz; a sound can have 1 to {MAX_CHANNELS}, at \
                 {} to {} Hz",
                RATES.start(),
                RATES.end()
            )));
        }

        let codec = if parameters.codec == CODEC_ID_VORBIS {
            Codec::Vorbis(Vorbis::open(file)?)
        } else {
            let codecs = symphonia::default::get_codecs();
            let codec = codecs.make_audio_decoder(parameters, &Default::default());
            Codec::Symphonia(codec.map_err(explain)?)
        };
        let is_bare_mp3 =
            reader.format_info().short_name.starts_with("mp") && track.delay.is_none();
        let has_end = !is_bare_mp3;

        Ok(Self {
            codec,
            track: track.id,
            promised: track.num_frames.filter(|_| has_end),
            has_end,
            rate,
            channels: channels as u16,
            frames: 0,
            reader,
        })
    }

    /// Replaces `samples` with the next interleaved frames. Returns false at the end.
    pub(crate) fn next(&mut self, samples: &mut Vec<f32>) -> Result<bool, Failure> {
        let seconds = self.frames as f64 / f64::from(self.rate);
        let place = || format!("at {seconds:.2} s");

        if !self.decode(samples).map_err(|it| it.within(place()))? {
            return self.check_length().map(|()| false);
        }
        if samples.iter().any(|sample| !sample.is_finite()) {
            return Err(Failure::new("a sample is not a number").within(place()));
        }

        self.frames += samples.len() as u64 / u64::from(self.channels);
        Ok(true)
    }

    fn decode(&mut self, samples: &mut Vec<f32>) -> Result<bool, Failure> {
        let mut next_packet = || loop {
            match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id != self.track => {}
                Err(error) if is_end(&error) && !self.has_end => return Ok(None),
                outcome => return outcome.map_err(explain),
            }
        };

        let codec = match &mut self.codec {
            Codec::Symphonia(codec) => codec,
            Codec::Vorbis(vorbis) => {
                let outcome = vorbis.next(samples);

                // libvorbis takes a cut file for a whole one, and says less of what is wrong.
                while !matches!(outcome, Ok(true)) && next_packet()?.is_some() {}
                return outcome;
            }
        };

        let Some(packet) = next_packet()? else {
            return Ok(false);
        };
        let decoded = codec.decode(&packet).map_err(explain)?;

        let spec = decoded.spec();
        if (spec.rate(), spec.channels().count()) != (self.rate, self.channels.into()) {
            return Err(Failure::new("its rate or channels change"));
        }

        decoded.copy_to_vec_interleaved(samples);
        Ok(true)
    }

    /// Each tag's name and text.
    pub(crate) fn tags(&mut self) -> Vec<(String, String)> {
        let mut metadata = self.reader.metadata();
        let mut tags = Vec::new();

        while let Some(revision) = metadata.current() {
            let per_track = revision.per_track.iter().flat_map(|it| &it.metadata.tags);
            tags.extend(
                revision
                    .media
                    .tags
                    .iter()
                    .chain(per_track)
                    .map(name_and_text),
            );

            if metadata.pop().is_none() {
                break;
            }
        }

        tags
    }

    fn check_length(&self) -> Result<(), Failure> {
        // Encoders of lossy formats differ by a block or two on what counts.
        let is_exact = self.reader.format_info().short_name == "flac";
        let slack = if is_exact { 0 } else { 4096 };

        match self.promised {
            Some(promised) if self.frames + slack < promised => Err(Failure::new(format!(
                "it is cut short or damaged: it has {} of its {promised} frames",
                self.frames
            ))),
            _ => Ok(()),
        }
    }
}

/// An ID3 `TXXX` frame has its name in a field of its own.
fn name_and_text(tag: &Tag) -> (String, String) {
    let described = tag
        .raw
        .sub_fields
        .as_ref()
        .and_then(|fields| fields.first());
    let name = described.map_or(tag.raw.key.clone(), |field| field.value.to_string());

    (name, tag.raw.value.to_string())
}

fn is_end(error: &Error) -> bool {
    matches!(error, Error::IoError(cause) if cause.kind() == ErrorKind::UnexpectedEof)
}

fn explain(error: Error) -> Failure {
    match error {
        _ if is_end(&error) => Failure::new("it is cut short"),
        Error::ResetRequired => Failure::new("it is several streams in a row; save it as one"),
        _ => Failure::new(error),
    }
}
