//! Vorbis, decoded by libvorbis. Symphonia's decoder undoes channel coupling in the wrong order,
//! which garbles surround sound.

use alcedo_engine::Failure;
use vorbis_rs::{VorbisDecoder, VorbisError};

/// For each number of channels, the Vorbis channel that each of WAV's comes from: section 4.3.9 of
/// the Vorbis I specification.
const ORDERS: [&[usize]; 8] = [
    &[0],
    &[0, 1],
    &[0, 2, 1],
    &[0, 1, 2, 3],
    &[0, 2, 1, 3, 4],
    &[0, 2, 1, 5, 3, 4],
    &[0, 2, 1, 6, 5, 3, 4],
    &[0, 2, 1, 7, 5, 6, 3, 4],
];

pub(crate) struct Vorbis<'a>(VorbisDecoder<&'a [u8]>);

impl<'a> Vorbis<'a> {
    pub(crate) fn open(file: &'a [u8]) -> Result<Self, Failure> {
        VorbisDecoder::new(file).map(Self).map_err(damaged)
    }

    /// Replaces `samples` with the next interleaved frames. Returns false at the end.
    pub(crate) fn next(&mut self, samples: &mut Vec<f32>) -> Result<bool, Failure> {
        let Some(block) = self.0.decode_audio_block().map_err(damaged)? else {
            return Ok(false);
        };

        let planes = block.samples();
        let order = ORDERS.get(planes.len() - 1);
        let order = order.ok_or_else(|| Failure::new("its channels change"))?;

        let frame = |at: usize| order.iter().map(move |&channel| planes[channel][at]);
        samples.clear();
        samples.extend((0..planes[0].len()).flat_map(frame));
        Ok(true)
    }
}

/// Whether it is an Ogg file none of whose pages is marked as the last of its stream.
pub(crate) fn lacks_end(file: &[u8]) -> bool {
    const IS_LAST: u8 = 4;

    let is_last_page = |start: &[u8]| start.starts_with(b"OggS\0") && start[5] & IS_LAST != 0;
    file.starts_with(b"OggS") && !file.windows(6).rev().any(is_last_page)
}

fn damaged(cause: VorbisError) -> Failure {
    Failure::new(format!("its Vorbis data is damaged: {cause}"))
}
