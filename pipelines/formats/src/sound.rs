//! Sounds: 16-bit samples, in pieces that each decode alone.

use std::ops::Range;

use alcedo_cas::{Digest, Format, Link};
use serde::{Deserialize, Serialize};

use crate::Error;

/// The most channels in a sound: 7.1.
pub const MAX_CHANNELS: u16 = 8;

/// A sound or a piece of music. A frame is one sample of each channel, in the order of
/// [`Sound::speakers`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sound {
    /// Frames in a second.
    pub rate: u32,
    /// How many channels it has.
    pub channels: u16,
    /// How many frames it has.
    pub frames: u64,
    /// How many frames each piece but the last has.
    pub piece_frames: u32,
    /// The blobs. A short sound has one.
    pub pieces: Vec<Digest>,
    /// The frames to repeat.
    pub repeat: Option<Range<u64>>,
    /// Integrated loudness in LUFS, by ITU-R BS.1770. `None` for silence.
    pub loudness: Option<f32>,
    /// The true peak, where 1 is full scale.
    pub peak: f32,
    /// The factor that gives the samples the source's level again. It is over 1 if the source went
    /// beyond full scale, and was turned down to fit. `loudness` and `peak` do not include it.
    pub gain: f32,
    /// The channel mask of a WAV file whose speakers are not the usual ones for their number.
    pub channel_mask: Option<u32>,
}

impl Default for Sound {
    fn default() -> Self {
        Self {
            rate: 0,
            channels: 0,
            frames: 0,
            piece_frames: 0,
            pieces: Vec::new(),
            repeat: None,
            loudness: None,
            peak: 0.0,
            gain: 1.0,
            channel_mask: None,
        }
    }
}

impl Sound {
    /// A bit for each channel's speaker, lowest first, as in WAV's `dwChannelMask`. The usual ones
    /// are those of Vorbis and FLAC: mono, stereo, 3.0, quadraphonic, 5.0, 5.1, 6.1 and 7.1.
    pub fn speakers(&self) -> u32 {
        const USUAL: [u32; 9] = [0, 0x4, 0x3, 0x7, 0x33, 0x37, 0x3F, 0x70F, 0x63F];

        let usual = USUAL.get(usize::from(self.channels)).copied();
        self.channel_mask.or(usual).unwrap_or(0)
    }

    /// Checks that the numbers agree with each other.
    pub fn validate(&self) -> Result<(), Error> {
        let is_sound = self.rate > 0
            && (1..=MAX_CHANNELS).contains(&self.channels)
            && self.piece_frames > 0
            && self.frames.div_ceil(self.piece_frames.into()) == self.pieces.len() as u64;
        if !is_sound {
            return Err(invalid(
                "its rate, channels, length and pieces do not agree",
            ));
        }

        match &self.repeat {
            Some(span) if span.is_empty() || span.end > self.frames => {
                Err(invalid("its loop is empty or ends after it does"))
            }
            _ => Ok(()),
        }
    }

    /// The frames that piece `index` holds.
    pub fn piece_span(&self, index: usize) -> Range<u64> {
        let start = (index as u64).saturating_mul(self.piece_frames.into());
        let end = start.saturating_add(self.piece_frames.into());

        start.min(self.frames)..end.min(self.frames)
    }

    /// Encodes interleaved samples as a piece, without loss.
    ///
    /// Each sample becomes its distance from the line through the two before it, and all low bytes
    /// come before all high bytes. That is no smaller, but the store compresses it far better.
    pub fn encode_piece(&self, samples: &[i16]) -> Vec<u8> {
        let mut bytes = vec![0; samples.len() * 2];

        for (at, &sample) in samples.iter().enumerate() {
            let residual = sample.wrapping_sub(self.predict(&samples[..at]));
            let zigzag = (residual << 1) ^ (residual >> 15);

            [bytes[at], bytes[samples.len() + at]] = zigzag.to_le_bytes();
        }

        bytes
    }

    /// The interleaved samples of piece `index`, given its blob.
    pub fn decode_piece(&self, index: usize, blob: &[u8]) -> Result<Vec<i16>, Error> {
        let span = self.piece_span(index);
        if (span.end - span.start) * u64::from(self.channels) * 2 != blob.len() as u64 {
            return Err(invalid(format!("piece {index} has the wrong size")));
        }

        let (low, high) = blob.split_at(blob.len() / 2);
        let mut samples = Vec::with_capacity(low.len());
        for (&low, &high) in low.iter().zip(high) {
            let zigzag = u16::from_le_bytes([low, high]);
            let residual = (zigzag >> 1) as i16 ^ -((zigzag & 1) as i16);

            samples.push(residual.wrapping_add(self.predict(&samples)));
        }

        Ok(samples)
    }

    fn predict(&self, before: &[i16]) -> i16 {
        let back = |frames: usize| {
            let at = before
                .len()
                .checked_sub(frames * usize::from(self.channels));
            at.and_then(|at| before.get(at).copied()).unwrap_or(0)
        };

        back(1).wrapping_mul(2).wrapping_sub(back(2))
    }
}

impl Format for Sound {
    const KIND: &'static str = "sound";
    const VERSION: u32 = 2;

    fn links(&self) -> Vec<Link> {
        self.pieces.iter().copied().map(Link::Blob).collect()
    }

    /// Version 1 ends before the gain and the mask, and postcard writes `None` as a zero.
    fn migrate(version: u32, payload: &[u8]) -> Option<Self> {
        let padded = (version == 1).then(|| [payload, &1_f32.to_le_bytes(), &[0]].concat())?;

        postcard::from_bytes(&padded).ok()
    }
}

fn invalid(cause: impl ToString) -> Error {
    Error::invalid(Sound::KIND, cause)
}
