//! Sounds as WAV files.

use std::io::Cursor;

use alcedo_cas::{Cas, Digest};
use alcedo_engine::Failure;
use alcedo_formats::sound::Sound;
use hound::{SampleFormat, WavSpec, WavWriter};

use crate::loops::sampler_chunk;
use crate::wav;

/// The sound `digest` as a 16-bit WAV file, with its loop.
pub fn export(cas: &Cas, digest: Digest) -> Result<Vec<u8>, Failure> {
    let sound: Sound = cas.get_node(digest)?;
    sound.validate()?;

    let spec = WavSpec {
        channels: sound.channels,
        sample_rate: sound.rate,
        bits_per_sample: 16,
        sample_format: SampleFormat::Int,
    };
    let mut file = Vec::new();
    let mut writer = WavWriter::new(Cursor::new(&mut file), spec)?;

    for (index, &piece) in sound.pieces.iter().enumerate() {
        for sample in sound.decode_piece(index, &cas.get(piece)?)? {
            writer.write_sample(sample)?;
        }
    }
    writer.finalize()?;
    wav::set_channel_mask(&mut file, sound.speakers());

    if let Some(span) = &sound.repeat {
        file.extend(sampler_chunk(sound.rate, span));
        let size = file.len() as u32 - 8;
        file[4..8].copy_from_slice(&size.to_le_bytes());
    }
    Ok(file)
}
