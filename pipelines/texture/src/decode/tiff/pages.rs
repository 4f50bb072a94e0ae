//! Choosing a TIFF's page, and getting its samples from the `tiff` crate as they are stored.
//!
//! That crate refuses palettes and drops or garbles extra channels, but gives every band of a grey
//! image. So it is shown the file as if the chosen page came first and were grey. It also fails on
//! some tiles that reach beyond the image, so the page is made as large as its tiles.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

const SUBFILE_TYPE: u64 = 254;
const PHOTOMETRIC: u64 = 262;

/// The tags of the image's width and a tile's, and of their heights.
const SIDES: [[u64; 2]; 2] = [[256, 322], [257, 323]];

/// The bits of a subfile type that mark a thumbnail and a mask.
const NOT_A_PICTURE: u64 = 0b101;

const BLACK_IS_ZERO: u64 = 1;

/// A chain of directories can loop, so no more than these are followed.
const MAX_PAGES: usize = 64;

/// A file with a few bytes replaced.
pub(super) struct Page<'a> {
    file: Cursor<&'a [u8]>,
    patches: Vec<(usize, u8)>,
    /// The real size and photometric interpretation.
    pub(super) size: [u32; 2],
    pub(super) photometric: u64,
    /// Whether the file has more pictures than this one.
    pub(super) has_others: bool,
}

/// A number's place and length in the file.
type Place = (usize, usize);

struct Numbers<'a> {
    bytes: &'a [u8],
    is_little_endian: bool,
    /// The size of an offset: 8 in BigTIFF.
    word: usize,
}

impl Numbers<'_> {
    /// The places of a number's bytes, from the highest to the lowest.
    fn order(&self, (start, length): Place) -> impl Iterator<Item = usize> {
        let is_little_endian = self.is_little_endian;

        (0..length).map(move |at| {
            start
                + if is_little_endian {
                    length - 1 - at
                } else {
                    at
                }
        })
    }

    fn read(&self, place: Place) -> Option<u64> {
        self.bytes.get(place.0..)?.get(..place.1)?;

        Some(
            self.order(place)
                .fold(0, |sum, at| sum << 8 | u64::from(self.bytes[at])),
        )
    }

    fn patch(&self, place: Place, value: u64) -> impl Iterator<Item = (usize, u8)> {
        self.order(place)
            .zip(value.to_be_bytes().into_iter().skip(8 - place.1))
    }

    /// Where each entry of a directory starts. The offset of the next directory follows the last.
    fn entries(&self, directory: usize) -> Option<std::ops::Range<usize>> {
        let count_bytes = if self.word == 8 { 8 } else { 2 };
        let count = u16::try_from(self.read((directory, count_bytes))?).ok()?;
        let start = directory + count_bytes;

        Some(start..start + usize::from(count) * (4 + 2 * self.word))
    }

    /// The value of a tag that holds one integer.
    fn find(&self, directory: usize, tag: u64) -> Option<Place> {
        let mut entries = self.entries(directory)?.step_by(4 + 2 * self.word);
        let entry = entries.find(|&entry| self.read((entry, 2)) == Some(tag))?;
        let length = match self.read((entry + 2, 2))? {
            3 => 2,
            16 => self.word,
            _ => 4,
        };

        Some((entry + 4 + self.word, length))
    }
}

impl<'a> Page<'a> {
    /// The first page that is a picture. There is none if the directories are damaged.
    pub(super) fn first(bytes: &'a [u8]) -> Option<Self> {
        let numbers = Numbers {
            bytes,
            is_little_endian: bytes.starts_with(b"II"),
            word: if bytes.get(2..4)?.contains(&b'+') {
                8
            } else {
                4
            },
        };
        let link = (numbers.word, numbers.word);
        let follow = |place| {
            usize::try_from(numbers.read(place)?)
                .ok()
                .filter(|&at| at != 0)
        };

        let next = |&at: &usize| follow((numbers.entries(at)?.end, numbers.word));
        let is_picture = |&at: &usize| {
            let kind = numbers
                .find(at, SUBFILE_TYPE)
                .and_then(|it| numbers.read(it));
            kind.unwrap_or(0) & NOT_A_PICTURE == 0
        };
        let pages = std::iter::successors(follow(link), next).take(MAX_PAGES);

        let mut pictures = pages.filter(is_picture);
        let directory = pictures.next().or(follow(link))?;
        let photometric = numbers.find(directory, PHOTOMETRIC)?;

        let mut patches = Vec::from_iter(numbers.patch(link, directory as u64));
        patches.extend(numbers.patch(photometric, BLACK_IS_ZERO));

        let mut size = [0; 2];
        for (side, [own, tile]) in size.iter_mut().zip(SIDES) {
            let place = numbers.find(directory, own)?;
            *side = u32::try_from(numbers.read(place)?).ok()?;

            let tile = numbers
                .find(directory, tile)
                .and_then(|it| numbers.read(it));
            let padded = u64::from(*side).checked_next_multiple_of(tile.unwrap_or(1))?;
            patches.extend(numbers.patch(place, padded));
        }

        Some(Self {
            file: Cursor::new(bytes),
            patches,
            size,
            photometric: numbers.read(photometric)?,
            has_others: pictures
                .any(|at| at != directory && numbers.find(at, PHOTOMETRIC).is_some()),
        })
    }
}

impl Read for Page<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.position() as usize;
        let length = self.file.read(buffer)?;

        for &(at, byte) in &self.patches {
            if let Some(slot) = at
                .checked_sub(start)
                .and_then(|at| buffer[..length].get_mut(at))
            {
                *slot = byte;
            }
        }
        Ok(length)
    }
}

impl Seek for Page<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
