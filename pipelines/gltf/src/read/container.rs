//! The JSON and the binary chunk of a `.gltf` or `.glb` file, told apart by their bytes.

use serde_json::Value;

use super::limits;
use crate::error::{Fault, Result, Within, bail};

pub(super) struct Container<'a> {
    pub(super) json: Value,
    pub(super) binary: Option<&'a [u8]>,
    /// What is wrong with the encoding of the JSON.
    pub(super) flaw: Option<String>,
}

pub(super) fn open(bytes: &[u8]) -> Result<Container<'_>> {
    if bytes.is_empty() {
        bail!("the file is empty");
    }

    if !bytes.starts_with(b"glTF") {
        return parse(bytes);
    }

    let mut chunks = body(bytes)?;
    let (b"JSON", text) = next_chunk(&mut chunks)? else {
        bail!("the first chunk of the GLB is not JSON");
    };

    let container = parse(text).within("the JSON chunk")?;

    let mut binary = None;
    while binary.is_none() && chunks.len() >= 8 {
        let (kind, data) = next_chunk(&mut chunks)?;
        binary = (kind == b"BIN\0").then_some(data);
    }

    Ok(Container {
        binary,
        ..container
    })
}

/// What follows a GLB's header.
fn body(bytes: &[u8]) -> Result<&[u8]> {
    let [_, version, length, ..] = *bytes.as_chunks().0 else {
        bail!("the GLB is cut short within its header");
    };
    let (version, length) = (u32::from_le_bytes(version), u32::from_le_bytes(length));

    if version != 2 {
        bail!("this is GLB version {version}, and only 2 is supported");
    }

    match bytes.get(12..length as usize) {
        Some(body) => Ok(body),
        None => bail!(
            "the GLB is cut short: its header claims {length} bytes and it has {}",
            bytes.len()
        ),
    }
}

fn next_chunk<'a>(rest: &mut &'a [u8]) -> Result<(&'a [u8; 4], &'a [u8])> {
    if let [length, kind, ..] = rest.as_chunks().0
        && let Some(chunk) = rest.split_off(..8 + u32::from_le_bytes(*length) as usize)
    {
        return Ok((kind, &chunk[8..]));
    }

    bail!("the GLB is cut short within a chunk")
}

fn parse(bytes: &[u8]) -> Result<Container<'static>> {
    // Exporters on Windows write names in their code page. A name is only a label, so they build.
    let mut flaw = None;
    let text = alcedo_engine::decode_text_or_warn(bytes, |message| flaw = Some(message));
    let text = text.within("not a glTF file")?;
    limits::check_json(&text)?;

    let mut json = serde_json::from_str(&text).map_err(|error| {
        let (line, column) = (error.line(), error.column());
        let place = format!(" at line {line} column {column}");
        let cause = format!("invalid JSON: {error}").replace(&place, "");

        Fault::Syntax {
            cause,
            line,
            column,
        }
    })?;

    normalize(&mut json);
    Ok(Container {
        json,
        binary: None,
        flaw,
    })
}

/// Makes `3.0` an integer, as the specification does, and drops members that are `null`.
fn normalize(json: &mut Value) {
    match json {
        Value::Array(items) => items.iter_mut().for_each(normalize),
        Value::Object(members) => {
            members.retain(|_, member| !member.is_null());
            members.values_mut().for_each(normalize);
        }
        Value::Number(number) => {
            if let Some(float) = number.as_f64().filter(|_| number.is_f64())
                && f64::from(float as u32) == float
            {
                *number = (float as u32).into();
            }
        }
        _ => {}
    }
}
