//! Playing a sound from any point, with one piece of it in memory.

use alcedo_formats::sound::Sound;

use crate::{Result, Snapshot};

/// A position in a sound. It stays on the version that it was opened on, whatever is reloaded.
///
/// Crossing into another piece reads the store, so fill buffers ahead of the audio callback.
pub struct SoundStream {
    snapshot: Snapshot,
    sound: Sound,
    position: u64,
    is_looping: bool,
    /// The index and samples of the piece that was read last.
    piece: Option<(usize, Vec<i16>)>,
}

impl SoundStream {
    /// Opens the sound with this name at its start. A short sound is loaded whole.
    pub fn open(snapshot: &Snapshot, name: &str) -> Result<Self> {
        let sound: Sound = snapshot.load(name)?;
        sound.validate()?;

        let mut stream = Self {
            snapshot: snapshot.clone(),
            sound,
            position: 0,
            is_looping: false,
            piece: None,
        };
        if stream.sound.frames > 0 {
            stream.load(0)?;
        }
        Ok(stream)
    }

    /// Its rate, channels, length, loop and loudness.
    pub fn sound(&self) -> &Sound {
        &self.sound
    }

    /// The frame that is read next.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Moves to a frame, or to the end if it is past that.
    pub fn seek(&mut self, frame: u64) {
        self.position = frame.min(self.sound.frames);
    }

    /// Sets whether reading goes round the sound's loop or, if it has none, round all of it.
    pub fn set_looping(&mut self, is_looping: bool) {
        self.is_looping = is_looping;
    }

    /// Fills `samples` with interleaved frames, and returns how many. Fewer than fit mean the end.
    pub fn read(&mut self, samples: &mut [i16]) -> Result<usize> {
        let channels = usize::from(self.sound.channels);
        let repeat = self.sound.repeat.clone().unwrap_or(0..self.sound.frames);
        let end = if self.is_looping {
            repeat.end
        } else {
            self.sound.frames
        };
        let mut filled = 0;

        while filled < samples.len() / channels {
            if self.position >= end && self.is_looping {
                self.position = repeat.start;
            }
            if self.position >= end {
                break;
            }

            let index = (self.position / u64::from(self.sound.piece_frames)) as usize;
            let span = self.sound.piece_span(index);
            let skipped = (self.position - span.start) as usize;
            let left = (span.end.min(end) - self.position) as usize;
            let count = left.min(samples.len() / channels - filled);

            let from = &self.load(index)?[skipped * channels..][..count * channels];
            samples[filled * channels..][..from.len()].copy_from_slice(from);
            self.position += count as u64;
            filled += count;
        }

        Ok(filled)
    }

    fn load(&mut self, index: usize) -> Result<&[i16]> {
        let piece = match self.piece.take() {
            Some(piece) if piece.0 == index => piece,
            _ => {
                let blob = self.snapshot.blob(self.sound.pieces[index])?;
                (index, self.sound.decode_piece(index, &blob)?)
            }
        };

        Ok(&self.piece.insert(piece).1)
    }
}
