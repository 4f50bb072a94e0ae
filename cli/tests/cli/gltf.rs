//! glTF files as they are saved and exported, with gltfpack as the other party.

use std::fs;
use std::path::Path;
use std::process::Command;

use glam::{Mat4, Quat, Vec3};
use serde_json::{Value, json};

use crate::sandbox::{Sandbox, messages, names, noise_png, tool};

/// What gltfpack finds in a file.
#[derive(Debug)]
pub(crate) struct Survey {
    /// Counted once for each node that shows them.
    pub(crate) triangles: u64,
    /// The corners of the box around every vertex, at rest.
    bounds: [Vec3; 2],
}

impl Survey {
    pub(crate) fn of(file: &Path, sandbox: &Sandbox) -> Self {
        let output = sandbox.path("packed.gltf");
        let mut command = Command::new("gltfpack");
        let log = tool(
            command
                .args(["-v", "-noq", "-i"])
                .arg(file)
                .arg("-o")
                .arg(&output),
        );

        // "input: 2 mesh primitives (…); 3 draw calls (3 instances, 36 triangles)"
        let line = log
            .lines()
            .find(|line| line.contains("draw calls"))
            .unwrap();
        let triangles = line.rsplit(' ').nth(1).unwrap().parse().unwrap();

        let json: Value = serde_json::from_slice(&fs::read(&output).unwrap()).unwrap();
        let binary = fs::read(output.with_extension("bin")).unwrap();

        let mut points = Vec::new();
        for root in items(&json["scenes"][0]["nodes"]) {
            gather(&json, &binary, root, Mat4::IDENTITY, &mut points);
        }

        let bounds = [Vec3::min, Vec3::max]
            .map(|pick| points.iter().copied().reduce(pick).unwrap_or_default());
        Self { triangles, bounds }
    }

    #[track_caller]
    pub(crate) fn assert_matches(&self, source: &Self, name: &str) {
        let tolerance = 1e-4 * source.bounds[0].distance(source.bounds[1]);
        let is_close = |end: usize| self.bounds[end].abs_diff_eq(source.bounds[end], tolerance);

        assert!(
            self.triangles == source.triangles && is_close(0) && is_close(1),
            "{name}: {self:?} is not {source:?}"
        );
    }
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn number(value: &Value) -> usize {
    value.as_u64().unwrap_or(0) as usize
}

fn floats<const N: usize>(value: &Value) -> Option<[f32; N]> {
    let values = value
        .as_array()?
        .iter()
        .map(|value| value.as_f64().unwrap() as f32);

    Vec::from_iter(values).try_into().ok()
}

/// Adds the vertices of a node and its descendants, in world space.
fn gather(json: &Value, binary: &[u8], node: &Value, parent: Mat4, points: &mut Vec<Vec3>) {
    let node = &json["nodes"][number(node)];
    let local = Mat4::from_scale_rotation_translation(
        floats(&node["scale"]).map_or(Vec3::ONE, Vec3::from),
        floats(&node["rotation"]).map_or(Quat::IDENTITY, Quat::from_array),
        floats(&node["translation"]).map_or(Vec3::ZERO, Vec3::from),
    );
    let world = parent
        * floats(&node["matrix"])
            .as_ref()
            .map_or(local, Mat4::from_cols_array);

    let mesh = node
        .get("mesh")
        .map(|mesh| &json["meshes"][number(mesh)]["primitives"]);
    for primitive in mesh.into_iter().flat_map(items) {
        let accessor = &json["accessors"][number(&primitive["attributes"]["POSITION"])];
        let view = &json["bufferViews"][number(&accessor["bufferView"])];
        let bytes = &binary[number(&view["byteOffset"]) + number(&accessor["byteOffset"])..];

        for vertex in bytes
            .as_chunks()
            .0
            .chunks(3)
            .take(number(&accessor["count"]))
        {
            let point = Vec3::from([0, 1, 2].map(|axis| f32::from_le_bytes(vertex[axis])));
            points.push(world.transform_point3(point));
        }
    }

    for child in items(&node["children"]) {
        gather(json, binary, child, world, points);
    }
}

/// Two textured triangles, the second of which is shown twice.
fn write_model(sandbox: &Sandbox) {
    let accessor = |offset: u32| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": "VEC3"});
    let mesh = |name: &str, accessor: u32| json!({"name": name, "primitives": [{"attributes": {"POSITION": accessor}, "material": 0}]});

    let model = json!({
        "asset": {"version": "2.0"},
        "buffers": [{"uri": "lamp.bin", "byteLength": 72}],
        "bufferViews": [{"buffer": 0, "byteLength": 72}],
        "accessors": [accessor(0), accessor(36)],
        "meshes": [mesh("Base", 0), mesh("Shade", 1)],
        "images": [{"uri": "../maps/old%20brass.png"}],
        "textures": [{"source": 0}],
        "materials": [{"name": "Brass", "emissiveTexture": {"index": 0}}],
        "nodes": [
            {"mesh": 0, "children": [1], "rotation": [0, 0.6, 0, 0.8]},
            {"mesh": 1, "translation": [0, 3, 0]},
            {"mesh": 1, "scale": [-2, 1, 1]},
        ],
        "scenes": [{"nodes": [0, 2]}],
    });

    sandbox.write("props/lamp.gltf", model.to_string());
    write_buffer(sandbox, 1.0);
}

fn write_buffer(sandbox: &Sandbox, shade_size: f32) {
    let triangle = |size| [0.0, 0.0, 0.0, size, 0.0, 0.0, 0.0, size, 0.0].map(f32::to_le_bytes);

    sandbox.write(
        "props/lamp.bin",
        [triangle(0.5), triangle(shade_size)].concat().concat(),
    );
}

#[test]
fn an_exported_scene_or_mesh_opens_in_gltfpack() {
    let sandbox = Sandbox::new();
    write_model(&sandbox);
    sandbox.write("maps/old brass.png", noise_png(8, 1));
    let report = sandbox.build();

    let source = Survey::of(&sandbox.project().join("props/lamp.gltf"), &sandbox);
    let scene = Survey::of(
        &sandbox.export(&report, "props/lamp.gltf", "a.glb"),
        &sandbox,
    );
    assert_eq!(scene.triangles, 3);
    scene.assert_matches(&source, "the scene");

    let mesh = Survey::of(
        &sandbox.export(&report, "props/lamp.gltf#mesh/Base", "b.glb"),
        &sandbox,
    );
    assert_eq!(
        (mesh.triangles, mesh.bounds),
        (1, [Vec3::ZERO, Vec3::new(0.5, 0.5, 0.0)])
    );
}

#[test]
fn watching_follows_a_texture_that_appears_and_a_bin_that_changes() {
    let sandbox = Sandbox::new();
    write_model(&sandbox);
    assert!(messages(&sandbox.build_failing(), "errors").contains("old brass.png"));

    let watch = sandbox.spawn(&["watch", "project", "--json", "--quality", "draft"]);
    watch.next_json();

    sandbox.write("maps/old brass.png", noise_png(8, 1));
    watch.json_until(|report| names(report).contains(&"props/lamp.gltf"));

    write_buffer(&sandbox, 2.0);
    let report = watch.json_until(|report| !names(report).is_empty());
    assert_eq!(
        names(&report),
        ["props/lamp.gltf", "props/lamp.gltf#mesh/Shade"]
    );
}
