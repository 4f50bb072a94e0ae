//! The two kinds of URI that a glTF file may hold.

use base64::Engine as _;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use percent_encoding::percent_decode_str;

use crate::error::{Result, Within, bail};

/// The bytes of a `data:` URI, or `None` for a reference to a file.
pub(crate) fn embedded(uri: &str) -> Option<Result<Vec<u8>>> {
    is_embedded(uri).then(|| decode(uri))
}

pub(crate) fn is_embedded(uri: &str) -> bool {
    uri.get(..5)
        .is_some_and(|scheme| scheme.eq_ignore_ascii_case("data:"))
}

/// The path that a reference means if it is percent-encoded, as it should be.
pub(crate) fn unescape(uri: &str) -> Option<String> {
    let path = percent_decode_str(uri).decode_utf8().ok()?;

    (path != uri).then(|| path.into_owned())
}

fn decode(uri: &str) -> Result<Vec<u8>> {
    let Some((media_type, data)) = uri.split_once(',') else {
        bail!("its data URI has no comma");
    };

    let mut data: Vec<u8> = percent_decode_str(data).collect();
    if !media_type.ends_with(";base64") {
        return Ok(data);
    }

    let config = GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true);

    data.retain(|byte| !byte.is_ascii_whitespace());
    GeneralPurpose::new(&base64::alphabet::STANDARD, config)
        .decode(data)
        .within("its data URI is not base64")
}
