//! Changing the rate of samples that come a packet at a time.

use alcedo_engine::Failure;
use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler as _, WindowFunction};

/// The frames in one transform. It leaves a transition band of about 1% of the lower rate.
const BLOCK: usize = 2048;

/// Its output is in step with its input: the filter's delay is taken off.
pub(crate) struct Resampler {
    /// `None` if the rates are equal.
    filter: Option<Fft<f32>>,
    channels: usize,
    pending: Vec<f32>,
    /// How many samples of the delay are still to be dropped.
    to_drop: usize,
}

impl Resampler {
    pub(crate) fn new(from: u32, to: u32, channels: u16) -> Result<Self, Failure> {
        let (from, to, channels) = (from as usize, to as usize, usize::from(channels));
        let window = WindowFunction::BlackmanHarris2;

        // The delay is half a block, which an even number of periods makes a whole number of frames.
        let period = from / common_divisor(from, to);
        let block = BLOCK.max(BLOCK * from / to).next_multiple_of(2 * period);

        let make = || Fft::new_custom(from, to, block, 1, channels, window, FixedSync::Both);
        let filter = (from != to).then(make).transpose()?;

        Ok(Self {
            to_drop: filter.as_ref().map_or(0, |it| it.output_delay() * channels),
            filter,
            channels,
            pending: Vec::new(),
        })
    }

    /// Takes interleaved samples, and returns as many at the new rate as are ready.
    pub(crate) fn push(&mut self, samples: &[f32]) -> Result<Vec<f32>, Failure> {
        let Some(filter) = &mut self.filter else {
            return Ok(samples.to_vec());
        };
        self.pending.extend_from_slice(samples);

        let frames = filter.input_frames_next();
        let mut ready = Vec::new();
        for block in self.pending.chunks_exact(frames * self.channels) {
            let block = InterleavedSlice::new(block, self.channels, frames)?;
            ready.extend(filter.process(&block, None)?.take_data());
        }

        let left = self.pending.len() % (frames * self.channels);
        self.pending.drain(..self.pending.len() - left);

        let dropped = self.to_drop.min(ready.len());
        self.to_drop -= dropped;
        Ok(ready.split_off(dropped))
    }

    /// Pushes silence until `count` more samples have come out, and returns those.
    pub(crate) fn finish(mut self, count: usize) -> Result<Vec<f32>, Failure> {
        let silence = vec![0.0; BLOCK * self.channels];
        let mut tail = Vec::new();

        while tail.len() < count {
            tail.extend(self.push(&silence)?);
        }

        tail.truncate(count);
        Ok(tail)
    }
}

fn common_divisor(a: usize, b: usize) -> usize {
    if b == 0 { a } else { common_divisor(b, a % b) }
}
