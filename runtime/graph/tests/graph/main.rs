//! The graph on the mock backend, whose hazard checker judges the barriers.

mod declared;
mod random;

use alcedo_gpu::mock::MockBackend;
use alcedo_gpu::{
    Binding, BindingKind, Format, Gpu, Handle, Owned, Pipeline, ShaderDesc, Texture, TextureDesc,
};
use alcedo_graph::Pool;

const MAX_READS: u32 = 3;

struct Rig {
    backend: MockBackend,
    gpu: Gpu,
    pool: Pool,
    output: Owned<Texture>,
    /// The pipeline at index `n` reads `n` textures and writes one.
    pipelines: Vec<Owned<Pipeline>>,
}

fn desc() -> TextureDesc {
    TextureDesc::new(Format::R32Float, [1, 1])
}

fn reads(count: u32) -> Vec<Binding> {
    let read = |register| Binding::new(BindingKind::Texture, register, 0);
    (0..count).map(read).collect()
}

impl Rig {
    fn new() -> Self {
        let backend = MockBackend::new();
        let gpu = Gpu::open(&backend).unwrap();

        let pipeline = |count| {
            let mut bindings = reads(count);
            bindings.push(Binding::new(BindingKind::WritableTexture, 0, 0));
            let shader = ShaderDesc::new("main", &[], &bindings);
            gpu.create_compute("combine", &shader).unwrap()
        };

        let output = desc().writable().target();
        Self {
            pipelines: (0..=MAX_READS).map(pipeline).collect(),
            output: gpu.create_texture("output", &output, &[&[0; 4]]).unwrap(),
            pool: Pool::new(&gpu),
            backend,
            gpu,
        }
    }

    fn pipeline(&self, reads: usize) -> Handle<Pipeline> {
        *self.pipelines[reads]
    }

    /// The names of the passes that ran since the last call.
    fn ran(&self) -> Vec<String> {
        let mut lists = self.backend.take_submitted();
        lists.pop();
        lists.iter().map(|list| list.name().to_owned()).collect()
    }
}
