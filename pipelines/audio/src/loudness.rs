//! Loudness and true peak, by ITU-R BS.1770.

use alcedo_engine::Failure;
use ebur128::{Channel, EbuR128, Mode};

pub(crate) struct Meter {
    meter: EbuR128,
    frames: u64,
}

impl Meter {
    pub(crate) fn new(rate: u32, channels: u16) -> Result<Self, Failure> {
        let mut meter = EbuR128::new(channels.into(), rate, Mode::I | Mode::TRUE_PEAK)?;

        // The meter's own map ends at 5.1, and would leave out the side channels of 7.1.
        for side in 6..channels {
            meter.set_channel(side.into(), Channel::LeftSurround)?;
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
