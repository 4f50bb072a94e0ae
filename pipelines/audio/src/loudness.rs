//! Loudness and true peak, by ITU-R BS.1770.

use alcedo_engine::Failure;
use ebur128::{Channel, EbuR128, Mode};

pub(crate) struct Meter {
    meter: EbuR128,
    frames: u64,
}

impl Meter {
    /// `speakers` is a WAV channel mask.
    pub(crate) fn new(rate: u32, speakers: u32) -> Result<Self, Failure> {
        let mut meter = EbuR128::new(speakers.count_ones(), rate, Mode::I | Mode::TRUE_PEAK)?;

        // The standard leaves out the LFE channel, and gives the surround ones more weight.
        let bits = (0..u32::BITS).filter(|bit| speakers >> bit & 1 == 1);
        for (index, bit) in (0..).zip(bits) {
            let channel = match bit {
                3 => Channel::Unused,
                4 | 5 | 8..=10 => Channel::LeftSurround,
                _ => Channel::Center,
            };
            meter.set_channel(index, channel)?;
        }
        Ok(Self { meter, frames: 0 })
    }

    pub(crate) fn add(&mut self, samples: &[f32]) -> Result<(), Failure> {
        self.frames += samples.len() as u64 / u64::from(self.meter.channels());

        Ok(self.meter.add_frames_f32(samples)?)
    }

    /// The loudness in LUFS, unless all is silence, and the peak.
    pub(crate) fn finish(mut self) -> Result<(Option<f32>, f32), Failure> {
        // The standard measures blocks of 400 ms, so a shorter sound is padded to fill one.
        let block = u64::from(self.meter.rate().div_ceil(10)) * 4;
        let padding = block.saturating_sub(self.frames) * u64::from(self.meter.channels());
        self.add(&vec![0.0; padding as usize])?;

        let mut peak = 0.0_f64;
        for channel in 0..self.meter.channels() {
            peak = peak.max(self.meter.true_peak(channel)?);
        }

        let loudness = self.meter.loudness_global()? as f32;
        Ok((loudness.is_finite().then_some(loudness), peak as f32))
    }
}
