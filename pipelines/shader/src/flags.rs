//! What DXC is told for each target.

use std::collections::BTreeMap;

use alcedo_formats::shader::Stage;

use crate::lexer::mentions;
use crate::options::Layout;
use crate::spirv::{GLOBALS, marking_flags};

pub(crate) const UNVALIDATED: &str = "-Vd";

/// DXC ends a discarded pixel, and with it its neighbours' derivatives, unless it is allowed the
/// first of these. Naming one forbids all others, so the rest are those that a pixel shader may use.
const DISCARDING_EXTENSIONS: [&str; 11] = [
    "SPV_EXT_demote_to_helper_invocation",
    "KHR",
    "SPV_AMD_shader_early_and_late_fragment_tests",
    "SPV_EXT_descriptor_indexing",
    "SPV_EXT_fragment_fully_covered",
    "SPV_EXT_fragment_invocation_density",
    "SPV_EXT_fragment_shader_interlock",
    "SPV_EXT_shader_image_int64",
    "SPV_EXT_shader_stencil_export",
    "SPV_EXT_shader_viewport_index_layer",
    "SPV_NV_shader_subgroup_partitioned",
];

pub(crate) fn for_spirv(text: &str, stage: Stage, layout: Layout) -> Vec<String> {
    // SPIR-V 1.3 is what the most tools read, so it is used unless a feature needs more.
    let environment = match stage {
        Stage::Library | Stage::Mesh | Stage::Amplification => "vulkan1.2",
        _ if mentions(text, &["RaytracingAccelerationStructure", "RayQuery"]) => "vulkan1.2",
        _ => "vulkan1.1",
    };

    let mut flags = vec!["-spirv".into(), format!("-fspv-target-env={environment}")];
    flags.extend(marking_flags());
    flags.extend(match layout {
        Layout::Vulkan => None,
        Layout::Directx => Some("-fvk-use-dx-layout".into()),
        Layout::Scalar => Some("-fvk-use-scalar-layout".into()),
    });

    if stage == Stage::Pixel {
        flags.push("-fvk-use-dx-position-w".into());
    }
    if stage == Stage::Pixel && mentions(text, &["discard", "clip"]) {
        flags.extend(DISCARDING_EXTENSIONS.map(|name| format!("-fspv-extension={name}")));
    }
    flags
}

/// Takes out the extensions that DXC says it does not know. Returns whether there were any.
pub(crate) fn drop_unknown(flags: &mut Vec<String>, log: &str) -> bool {
    let before = flags.len();

    flags.retain(|flag| {
        let name = flag.strip_prefix("-fspv-extension=");
        !name.is_some_and(|name| log.contains(&format!("unknown SPIR-V extension '{name}'")))
    });
    flags.len() < before
}

/// The flags, and the macros that they name. `globals` is the register of any loose globals.
pub(crate) fn for_dxil(globals: Option<u32>) -> (Vec<String>, BTreeMap<String, String>) {
    const TABLE: &str = "ALCEDO_BINDING_TABLE";

    let (mut flags, mut macros) = (vec!["-Wno-ignored-attributes".into()], BTreeMap::new());
    if let Some(register) = globals {
        let rows = format!("\"ResourceName,Binding,Space;{GLOBALS},b{register},0\"");
        flags.extend(["-binding-table-define".into(), TABLE.into()]);
        macros.insert(TABLE.into(), rows);
    }

    (flags, macros)
}
