//! Version 1 of the shader's node, which had no layouts.

use alcedo_cas::Digest;
use serde::Deserialize;

use super::{Binding, BindingKind, Shader, Stage};

#[derive(Deserialize)]
struct FirstShader {
    stage: Stage,
    entry: String,
    spirv: Digest,
    dxil: Option<Digest>,
    msl: Option<Digest>,
    bindings: Vec<FirstBinding>,
    push_constants: bool,
    threads: Option<[u32; 3]>,
}

#[derive(Deserialize)]
struct FirstBinding {
    name: String,
    kind: BindingKind,
    register: u32,
    space: u32,
    set: u32,
    binding: u32,
    count: Option<u32>,
    explicit: bool,
}

pub(super) fn read(payload: &[u8]) -> Option<Shader> {
    let first: FirstShader = postcard::from_bytes(payload).ok()?;

    let bindings = first.bindings.into_iter().map(|first| Binding {
        name: first.name,
        kind: first.kind,
        register: first.register,
        space: first.space,
        set: first.set,
        binding: first.binding,
        count: first.count,
        explicit: first.explicit,
        layout: None,
    });

    Some(Shader {
        stage: first.stage,
        entry: first.entry,
        spirv: first.spirv,
        dxil: first.dxil,
        msl: first.msl,
        bindings: bindings.collect(),
        push_constants: first.push_constants,
        threads: first.threads,
        push_block: None,
    })
}
