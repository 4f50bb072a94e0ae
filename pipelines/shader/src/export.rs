//! Shaders as the files that other tools read.

use alcedo_cas::{Cas, Digest};
use alcedo_engine::Failure;
use alcedo_formats::shader::Shader;

/// The bytes of a `.spv`, `.dxil` or `.metal` file for the shader `digest`.
pub fn export(cas: &Cas, digest: Digest, extension: &str) -> Result<Vec<u8>, Failure> {
    let shader: Shader = cas.get_node(digest)?;

    let blob = match extension {
        "spv" => Some(shader.spirv),
        "dxil" => shader.dxil,
        "metal" => shader.msl,
        _ => return Err(Failure::new("a shader exports as .spv, .dxil or .metal")),
    };
    let lacking = || format!("this shader has no .{extension} form; its build warned why");

    Ok(cas.get(blob.ok_or_else(|| Failure::new(lacking()))?)?)
}
