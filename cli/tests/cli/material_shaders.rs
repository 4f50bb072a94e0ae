//! How a material reaches its shader: baking, and the room for textures and UV sets.

use glam::Vec3;
use serde_json::json;

use crate::quads::{Quads, grey, png};
use crate::sandbox::Sandbox;
use crate::studio::assert_near;

const WORN: &str = r##"
normal = "maps.png"
layer = [
    { kind = "coat", roughness = 0.2, film_thickness = 300 },
    { kind = "diffuse", color = "maps.png" },
]

[[blend]]
weight = { texture = "maps.png", channel = "g", uv_scale = [2, 2] }
layer = [{ kind = "conductor", color = [0.9, 0.6, 0.3], roughness = 0.4, anisotropy = 0.6 }]
"##;

fn worn_square(material: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut replaced = grey(0.5, 0.0, 1.0);
    replaced["name"] = "Worn".into();

    Quads::default()
        .quad(json!({}), replaced)
        .sun(Vec3::new(0.6, 0.0, 0.8), 2.0)
        .write(&sandbox);
    sandbox.write(
        "maps.png",
        png(|x, y| [96 + 4 * x as u8, 96 + 4 * y as u8, 240, 255]),
    );
    sandbox.write("Worn.material", material);
    sandbox
}

fn radiance(sandbox: &Sandbox, flags: &[&str]) -> Vec<f32> {
    let render = [
        "render",
        "project",
        "-o",
        "out.exr",
        "--size=24x24",
        "--frames=1",
    ];
    sandbox.json(&[&render, flags].concat());

    image::open(sandbox.path("out.exr"))
        .unwrap()
        .into_rgb32f()
        .into_raw()
}

#[test]
fn a_projects_baked_shader_is_used_gives_the_same_picture_and_survives_an_edit() {
    let sandbox = worn_square(WORN);
    let general = radiance(&sandbox, &[]);

    // Doubling its result tells it from the renderer's own.
    sandbox.json(&["shaders", "project/renderer", "--materials"]);
    let source = std::fs::read_to_string(sandbox.path("project/renderer/forward.hlsl")).unwrap();
    let doubled = source.replace(
        "    return min(color,",
        "    color.rgb *= 2;\n    return min(color,",
    );
    sandbox.write("renderer/forward.hlsl", doubled);
    sandbox.write(
        "Worn.material",
        format!("shader = 'renderer/forward.hlsl'{WORN}"),
    );

    let baked = radiance(&sandbox, &[]);
    assert!(general.iter().all(|&value| value > 0.01));
    assert!(
        baked
            .iter()
            .zip(&general)
            .all(|(baked, general)| (baked / general - 2.0).abs() < 0.005)
    );
    assert!(radiance(&sandbox, &["--without=baking"]) == general);

    let edited = WORN.replace("roughness = 0.4", "roughness = 0.7");
    sandbox.write(
        "Worn.material",
        format!("shader = 'renderer/forward.hlsl'{edited}"),
    );
    sandbox.json(&["build", "project", "--trace=trace.json"]);
    let trace = std::fs::read_to_string(sandbox.path("trace.json")).unwrap();
    assert!(
        trace.contains("material link") && !trace.contains("shader compile"),
        "{trace}"
    );

    let refused = sandbox.run(&["shaders", "project/renderer", "--materials"]);
    assert!(String::from_utf8_lossy(&refused.stderr).contains("forward.hlsl differs"));
}

#[test]
fn a_material_with_too_many_textures_is_drawn_as_its_nearest_plain_one() {
    let coats = |count: usize| {
        let coat = |it| {
            let map = |scale| format!("{{ texture = 'maps.png', uv_scale = [{scale}, {it}] }}");
            format!(
                "{{ kind = 'sheen', name = 'n{it}', weight = {}, roughness = {}, color = {} }},",
                map(1),
                map(2),
                map(3)
            )
        };
        let coats = String::from_iter((1..=count).map(coat));

        format!("layer = [{coats} {{ kind = 'diffuse', color = 0.5 }}]")
    };

    for (count, fits) in [(4, true), (5, false)] {
        let sandbox = worn_square(&coats(count));
        assert_eq!(
            radiance(&sandbox, &[]) != radiance(&sandbox, &["--without=layers"]),
            fits
        );
    }
}

#[test]
fn a_material_reads_any_two_uv_sets_and_says_if_it_needs_a_third() {
    // Sets 0 and 1 are all on the left half of the image, and set 2 on the right.
    let corners = [-9., -9., 0., 9., -9., 0., 0., 9., 0.];
    let numbers = [&corners[..], &[0.25; 6], &[0.75_f32; 6]].concat();
    let uvs = |offset| json!({ "bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 3, "type": "VEC2" });
    let mut gltf = json!({
        "asset": { "version": "2.0" },
        "nodes": [{ "mesh": 0 }],
        "meshes": [{ "primitives": [{
            "attributes": { "POSITION": 0, "TEXCOORD_0": 1, "TEXCOORD_1": 1, "TEXCOORD_2": 2 },
            "material": 0,
        }] }],
        "materials": [{
            "emissiveFactor": [1, 1, 1],
            "emissiveTexture": { "index": 0, "texCoord": 2 },
            "occlusionTexture": { "index": 0, "texCoord": 1 },
        }],
        "textures": [{ "source": 0 }],
        "images": [{ "uri": "halves.png" }],
        "accessors": [
            { "bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3" }, uvs(36), uvs(60),
        ],
        "bufferViews": [{ "buffer": 0, "byteLength": 84 }],
        "buffers": [{ "uri": "sign.bin", "byteLength": 84 }],
    });

    let sandbox = Sandbox::new();
    sandbox.write(
        "sign.bin",
        Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes())),
    );
    sandbox.write(
        "halves.png",
        png(|x, _| {
            if x < 8 {
                [255, 0, 0, 255]
            } else {
                [0, 255, 0, 255]
            }
        }),
    );
    let render = |gltf: &serde_json::Value| {
        sandbox.write("sign.gltf", gltf.to_string());
        let flags = ["-o", "a.exr", "--size=8x8", "--sky=0,0,0", "--camera=0,0,2"];
        let output = sandbox.run(&[&["render", "project"], &flags[..]].concat());

        String::from_utf8(output.stderr).unwrap()
    };

    let said = render(&gltf);
    assert!(!said.contains("UV sets"), "{said}");
    let picture = image::open(sandbox.path("a.exr")).unwrap().into_rgb32f();
    assert_near(picture[(4, 4)].0.into(), [0.0, 1.0, 0.0], 0.02);

    gltf["materials"][0]["pbrMetallicRoughness"] = json!({ "baseColorTexture": { "index": 0 } });
    assert!(render(&gltf).contains("reads over two UV sets"));
}
