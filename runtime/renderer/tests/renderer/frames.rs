use std::path::Path;

use alcedo_cas::{Cas, Entry, Format};
use alcedo_formats::scene::Scene;
use alcedo_formats::texture::{PixelFormat, Texture};
use alcedo_renderer::{Loader, Renderer, SHADER_SOURCES};

use crate::roots::{project, root, scene, shaders};
use crate::{gpu, view};

#[test]
fn a_steady_frame_has_no_hazard_and_creates_nothing() {
    let gpu = gpu();
    let world = Loader::new(&gpu).load(&project(0), &shaders()).unwrap();
    let mut renderer = Renderer::new(&gpu);

    renderer.draw(&world, &view(&world)).unwrap();
    let after_one = gpu.usage();

    for _ in 0..10 {
        renderer.draw(&world, &view(&world)).unwrap();
    }
    assert_eq!(gpu.usage(), after_one);
}

#[test]
fn frames_are_averaged_until_the_view_or_the_world_changes() {
    let gpu = gpu();
    let mut loader = Loader::new(&gpu);
    let [old, new] = [0, 1].map(|shade| loader.load(&project(shade), &shaders()).unwrap());

    let still = view(&old);
    let mut moved = still;
    moved.camera.position.x += 1.0;

    let mut renderer = Renderer::new(&gpu);
    let frames = [
        (&old, still),
        (&old, still),
        (&old, moved),
        (&old, moved),
        (&new, moved),
    ];
    let samples = frames.map(|(world, view)| renderer.draw(world, &view).unwrap().samples());

    assert_eq!(samples, [1, 2, 1, 2, 1]);
}

#[test]
fn block_compression_keeps_a_texture_at_its_stored_size() {
    let cas = Cas::memory();
    let mut texture = Texture::new(PixelFormat::Bc1, 16, 16);
    texture.blobs.push(cas.put(&[0; 128]).unwrap());

    let scene = scene(&cas, cas.put_node(&texture).unwrap());
    let project = root(&cas, vec![Entry::new("scene.gltf", Scene::KIND, scene)]);

    let [blocks, texels] = [true, false].map(|enabled| {
        let gpu = gpu();
        let mut loader = Loader::new(&gpu).with_block_compression(enabled);
        let _world = loader.load(&project, &shaders()).unwrap();

        gpu.usage().bytes
    });
    assert_eq!(texels - blocks, 16 * 16 * 4 - 128);
}

#[test]
fn every_hlsl_file_is_embedded() {
    let passes = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/passes");

    for folder in ["", "include/"] {
        for file in passes.join(folder).read_dir().unwrap() {
            let name = format!("{folder}{}", file.unwrap().file_name().display());
            let is_embedded = SHADER_SOURCES.iter().any(|(path, _)| *path == name);

            assert_eq!(is_embedded, name.contains(".hlsl"), "{name}");
        }
    }
}
