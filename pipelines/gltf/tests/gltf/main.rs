//! The glTF pipeline, through an engine, on files that the tests write.

mod accessors;
mod animations;
mod bad_input;
mod compressors;
mod file;
mod geometry;
mod materials;
mod rebuilding;
mod references;
mod scenes;

use std::sync::Arc;

use alcedo_cas::{Cas, Digest, Format};
use alcedo_engine::{Engine, Limits, Pipeline, Report, Settings};
use alcedo_formats::mesh::{Geometry, Mesh};
use alcedo_formats::scene::{FlatScene, Scene};
use alcedo_gltf::GltfPipeline;
use alcedo_material::MaterialPipeline;
use alcedo_texture::TexturePipeline;

fn engine() -> Engine {
    let pipelines: Vec<Arc<dyn Pipeline>> = vec![
        Arc::new(GltfPipeline::default()),
        Arc::new(MaterialPipeline::default()),
        Arc::new(TexturePipeline::default()),
    ];

    Engine::new(Cas::memory(), pipelines, Limits::default()).unwrap()
}

struct Built {
    cas: Cas,
    report: Report,
}

impl Built {
    fn with(engine: &Engine, files: &[(&str, Vec<u8>)]) -> Self {
        Self {
            cas: engine.cas().clone(),
            report: engine
                .build_files(files.to_vec(), Settings::default())
                .unwrap(),
        }
    }

    /// Builds files that must have no error.
    #[track_caller]
    fn of(files: &[(&str, Vec<u8>)]) -> Self {
        let built = Self::with(&engine(), files);
        assert_eq!(built.report.errors, []);

        built
    }

    fn names(&self, kind: &str) -> Vec<&str> {
        let assets = self.report.assets.iter().filter(|asset| asset.kind == kind);

        assets.map(|asset| asset.name.as_str()).collect()
    }

    #[track_caller]
    fn digest(&self, name: &str) -> Digest {
        match self
            .report
            .assets
            .iter()
            .find(|asset| asset.name.as_str() == name)
        {
            Some(asset) => asset.digest,
            None => panic!("no {name} in {:?}", self.report),
        }
    }

    #[track_caller]
    fn get<T: Format>(&self, name: &str) -> T {
        self.cas.get_node(self.digest(name)).unwrap()
    }

    /// The first mesh of `a.glb`.
    fn mesh(&self) -> Mesh {
        self.get("a.glb#mesh/0")
    }

    /// Its first primitive.
    fn geometry(&self) -> Geometry {
        let primitive = &self.mesh().primitives[0];

        primitive
            .decode(&self.cas.get(primitive.blob).unwrap())
            .unwrap()
    }

    fn flat(&self, name: &str) -> FlatScene {
        self.get::<Scene>(name)
            .flatten(|placed| self.cas.get_node::<Scene>(placed))
            .unwrap()
    }

    /// Exports `a.glb` and builds the export.
    fn exported(&self) -> Self {
        Self::of(&[(
            "a.glb",
            alcedo_gltf::export(&self.cas, self.digest("a.glb")).unwrap(),
        )])
    }
}

#[track_caller]
fn assert_close(actual: &[f32], expected: &[f32], tolerance: f32) {
    let is_close = |(a, b): (&f32, &f32)| (a - b).abs() <= tolerance;

    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_close),
        "{actual:?} is not within {tolerance} of {expected:?}"
    );
}

/// The same cases on every run.
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
