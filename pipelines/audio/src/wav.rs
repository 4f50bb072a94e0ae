//! The chunks of a WAV file, and the sizes that its writer may have got wrong.

use alcedo_engine::Failure;

/// From this size on, the file was written to a pipe and never knew its own.
const UNKNOWN_SIZE: u32 = 0x7fff_0000;

/// The format tag of a `fmt ` chunk that has a channel mask, and where that mask is.
const EXTENSIBLE: [u8; 2] = [0xFE, 0xFF];
const MASK_OFFSET: usize = 20;

/// The chunks of a RIFF file, each with the size that it claims and the bytes that it has.
pub(crate) fn riff_chunks(file: &[u8]) -> impl Iterator<Item = (&[u8], u32, &[u8])> {
    let mut rest = file
        .strip_prefix(b"RIFF")
        .and_then(|it| it.get(8..))
        .unwrap_or_default();

    std::iter::from_fn(move || {
        let (name, size) = (rest.get(..4)?, word(rest, 4)?);
        let body = &rest[8..];

        rest = body
            .get((size as usize).next_multiple_of(2)..)
            .unwrap_or_default();
        Some((name, size, body.get(..size as usize).unwrap_or(body)))
    })
}

pub(crate) fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// Where a chunk's body starts in the file, and the size that it claims.
fn locate(file: &[u8], wanted: &[u8; 4]) -> Option<(usize, u32)> {
    let (_, size, body) = riff_chunks(file).find(|(name, ..)| name == wanted)?;

    Some((body.as_ptr().addr() - file.as_ptr().addr(), size))
}

/// Makes a WAV file's sizes say what it holds, and refuses one that has lost its end. Any other
/// file is left alone.
pub(crate) fn mend_sizes(file: &mut [u8]) -> Result<(), Failure> {
    if !matches!(file.first_chunk(), Some(b"RIFF" | b"RF64" | b"BW64")) {
        return Ok(());
    }
    file[..4].copy_from_slice(b"RIFF");

    let Some((start, claimed)) = locate(file, b"data") else {
        return Ok(());
    };
    let present = u32::try_from(file.len() - start).unwrap_or(u32::MAX);

    // RF64 has the size in a chunk of its own. A recorder that was stopped early leaves a zero.
    let wide = locate(file, b"ds64").and_then(|(start, _)| word(file, start + 8));
    let size = match wide.filter(|_| claimed == u32::MAX).unwrap_or(claimed) {
        UNKNOWN_SIZE.. => present,
        0 if !starts_with_chunk(&file[start..]) => present,
        size => size,
    };
    if size > present {
        return Err(Failure::new(format!(
            "it is cut short: it has {present} of its {size} bytes of samples"
        )));
    }

    // The outer size says nothing that the chunks do not, so it is made unknown.
    file[4..8].fill(0xFF);
    file[start - 4..start].copy_from_slice(&size.to_le_bytes());
    Ok(())
}

fn starts_with_chunk(bytes: &[u8]) -> bool {
    let is_letter = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b' ';

    word(bytes, 4)
        .is_some_and(|size| size as usize <= bytes.len() - 8 && bytes[..4].iter().all(is_letter))
}

fn mask_offset(file: &[u8]) -> Option<usize> {
    let (start, size) = locate(file, b"fmt ")?;
    let has_mask = size as usize >= MASK_OFFSET + 4 && file[start..].starts_with(&EXTENSIBLE);

    has_mask.then_some(start + MASK_OFFSET)
}

pub(crate) fn channel_mask(file: &[u8]) -> Option<u32> {
    word(file, mask_offset(file)?)
}

/// Does nothing to a file whose format has no mask.
pub(crate) fn set_channel_mask(file: &mut [u8], mask: u32) {
    if let Some(at) = mask_offset(file) {
        file[at..at + 4].copy_from_slice(&mask.to_le_bytes());
    }
}
