//! The built formats, through their public API.

mod animations;
mod materials;
mod meshes;
mod scenes;
mod shaders;
mod sounds;
mod textures;

#[track_caller]
fn assert_close(actual: &[f32], expected: &[f32], tolerance: f32) {
    let is_close = |(a, b): (&f32, &f32)| (a - b).abs() <= tolerance;

    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_close),
        "{actual:?} is not within {tolerance} of {expected:?}"
    );
}

/// The same cases on every run.
fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
