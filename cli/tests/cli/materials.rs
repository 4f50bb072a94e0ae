use alcedo_cas::{Cas, Format};
use alcedo_formats::material::{AlphaMode, Channel, LayerKind, Material};
use alcedo_formats::scene::Scene;
use serde_json::Value;

use crate::sandbox::{Sandbox, digest_of, messages, names, noise_png, tool};

pub(crate) fn load<T: Format>(sandbox: &Sandbox, report: &Value, name: &str) -> T {
    let digest = digest_of(report, name).parse().unwrap();

    Cas::open(sandbox.store())
        .unwrap()
        .get_node(digest)
        .unwrap()
}

/// A square in the XY plane from -1 to 1, facing +Z, with a material named `Shade`.
pub(crate) fn write_panel(sandbox: &Sandbox, stem: &str) {
    let corners: [[f32; 3]; 4] = [[-1., -1., 0.], [1., -1., 0.], [-1., 1., 0.], [1., 1., 0.]];
    let bytes = corners
        .as_flattened()
        .iter()
        .flat_map(|it| it.to_le_bytes());
    sandbox.write("panel.bin", Vec::from_iter(bytes));

    let gltf = r#"{"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": 5, "material": 0}]}],
        "materials": [{"name": "Shade"}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 4, "type": "VEC3",
                       "min": [-1, -1, 0], "max": [1, 1, 0]}],
        "bufferViews": [{"buffer": 0, "byteLength": 48}],
        "buffers": [{"uri": "panel.bin", "byteLength": 48}]}"#;
    sandbox.write(&format!("{stem}.gltf"), gltf);
}

const PAINT: &str = r##"
normal = { texture = "maps/bumps.png", factor = 0.5 }

[[layer]]
kind = "dielectric"
roughness = { texture = "maps/orm.png", channel = "g" }

[[layer]]
kind = "diffuse"
color = "#bc0000"

[[blend]]
name = "wear"
weight = { texture = "maps/orm.png", uv_scale = [4, 4] }
layer = [{ kind = "conductor", color = [0.9, 0.9, 0.9], roughness = 0.25 }]
"##;

fn with_paint() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("lib/paint.material", PAINT);
    sandbox.write("lib/maps/bumps.png", noise_png(8, 1));
    sandbox.write("lib/maps/orm.png", noise_png(8, 2));

    sandbox
}

fn kinds(material: &Material) -> Vec<Vec<LayerKind>> {
    let stacks = material.stacks.iter();

    stacks
        .map(|it| it.layers.iter().map(|layer| layer.kind).collect())
        .collect()
}

#[test]
fn a_material_has_its_stacks_and_builds_each_image_once() {
    use LayerKind::*;

    let sandbox = with_paint();
    let report = sandbox.build();
    assert_eq!(
        names(&report),
        [
            "lib/maps/bumps.png",
            "lib/maps/orm.png",
            "lib/paint.material"
        ]
    );

    let paint: Material = load(&sandbox, &report, "lib/paint.material");
    assert_eq!(kinds(&paint), [vec![Dielectric, Diffuse], vec![Conductor]]);

    // 0xbc is the sRGB code of one half.
    let core = paint.metallic_roughness();
    assert!((core.base_color.factor[0] - 0.5).abs() < 0.005);

    let (roughness, wear) = (
        core.roughness.texture.unwrap(),
        core.metallic.texture.unwrap(),
    );
    assert_eq!(
        (core.roughness.channel, core.metallic.channel),
        (Channel::G, Channel::R)
    );
    assert_eq!(
        roughness.texture.to_string(),
        digest_of(&report, "lib/maps/orm.png")
    );
    assert_eq!(
        (wear.texture, wear.transform.scale),
        (roughness.texture, [4.0; 2])
    );
}

#[test]
fn an_heir_changes_adds_and_removes_layers_and_follows_its_parent() {
    use LayerKind::*;

    let sandbox = with_paint();
    sandbox.write("leaf.png", noise_png(8, 3));
    sandbox.write(
        "car.material",
        r#"inherits = "lib/paint.material"
        opacity = "leaf.png"
        cutoff = 0.25
        layer = [{ kind = "diffuse", color = "leaf.png" }, { kind = "sheen" }]
        blend = [{ name = "wear", weight = 0 }]"#,
    );

    let report = sandbox.build();
    let (car, paint): (Material, Material) = (
        load(&sandbox, &report, "car.material"),
        load(&sandbox, &report, "lib/paint.material"),
    );
    assert_eq!(kinds(&car), [[Sheen, Dielectric, Diffuse]]);
    assert_eq!(
        (car.normal, &car.stacks[0].layers[1]),
        (paint.normal, &paint.stacks[0].layers[0])
    );

    let leaf = car.stacks[0].layers[2].color.texture;
    assert_eq!(
        (car.alpha_mode, car.opacity.channel),
        (AlphaMode::Mask(0.25), Channel::A)
    );
    assert_eq!(car.opacity.texture, leaf);

    sandbox.write("lib/paint.material", PAINT.replace("0.5", "2"));
    let report = sandbox.build();
    assert_eq!(report["built"], 2);
    assert_eq!(
        load::<Material>(&sandbox, &report, "car.material")
            .normal
            .unwrap()
            .scale,
        2.0
    );
}

#[test]
fn a_mistake_is_given_its_file_and_line() {
    let sandbox = with_paint();
    sandbox.write("heir.material", "inherits = 'lib/paint.material'");
    let cases = [
        (
            "roughness = {",
            "rougness = {",
            "6:1: unknown key `rougness`; did you mean `roughness`?",
        ),
        (
            "channel",
            "chanel",
            "6:41: unknown key `chanel`; did you mean `channel`?",
        ),
        (
            "\"diffuse\"",
            "\"difuse\"",
            "9:8: unknown value `difuse`; did you mean `diffuse`?",
        ),
        ("0.25", "25", "15:69: 25 is not between 0 and 1"),
        ("0.25", "nan", "15:69: NaN is not between 0 and 1"),
        ("#bc0000", "#bc00", "10:9: write an sRGB colour"),
        (
            "normal",
            "inherits = '../heir.material'\nnormal",
            "2:12: inheritance goes in a circle",
        ),
    ];

    for (right, wrong, expected) in cases {
        sandbox.write("lib/paint.material", PAINT.replace(right, wrong));
        let errors = messages(&sandbox.build_failing(), "errors");

        assert!(
            errors.contains(&format!("lib/paint.material:{expected}")),
            "{errors}"
        );
    }
}

#[test]
fn a_file_named_after_a_gltf_material_replaces_it_and_runs_no_mesh_action() {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "a");
    write_panel(&sandbox, "b");
    let plain = sandbox.build();

    sandbox.write("Shade.material", "layer = [{ kind = 'diffuse' }]");
    sandbox.write("b.Shade.material", "layer = [{ kind = 'sheen' }]");
    let report = sandbox.build();
    assert_eq!(report["built"], 4, "two materials and two scenes");

    for (scene, file) in [("a.gltf", "Shade.material"), ("b.gltf", "b.Shade.material")] {
        let used = load::<Scene>(&sandbox, &report, scene).nodes[0]
            .mesh
            .clone()
            .unwrap()
            .materials;
        assert_eq!(used[0].to_string(), digest_of(&report, file));
        assert_eq!(
            digest_of(&report, &format!("{scene}#material/Shade")),
            digest_of(&report, file)
        );

        std::fs::remove_file(sandbox.project().join(file)).unwrap();
    }
    assert_eq!(sandbox.build()["root"], plain["root"]);
}

#[test]
fn baking_keeps_only_the_layers_in_use_and_editing_a_value_compiles_nothing() {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "a");
    sandbox.write("alcedo.toml", "material.shader = 'shaders/surface.hlsl'");
    sandbox.write(
        "shaders/surface.hlsl",
        "static const float DIFFUSE = 1, CONDUCTOR = 10, DIELECTRIC = 100, SHEEN = 1000;
        [shader(\"pixel\")] float4 main() : SV_Target {
            float sum = 0;
        #ifdef ALCEDO_BAKED
            #define ALCEDO_LAYER(stack, index, kind) sum += kind;
            ALCEDO_LAYERS
        #endif
            return sum;
        }",
    );
    let cloth = "layer = [{ kind = 'sheen', weight = 0.5 }, { kind = 'diffuse' }]";
    sandbox.write("cloth.material", cloth);
    sandbox.write(
        "bare.material",
        "inherits = 'cloth.material'\nlayer = [{ kind = 'sheen', weight = 0 }]",
    );

    let report = sandbox.build();
    for (name, sum) in [("cloth", "%float_1001 "), ("bare", "%float_1 ")] {
        let file = sandbox.export(&report, &format!("{name}.material#shader/main"), "a.spv");
        assert!(
            tool(std::process::Command::new("spirv-dis").arg(file)).contains(sum),
            "{name}"
        );
    }
    assert_eq!(
        load::<Material>(&sandbox, &report, "a.gltf#material/Shade")
            .shaders
            .len(),
        1
    );

    sandbox.write("cloth.material", cloth.replace("0.5", "0.7"));
    assert_eq!(sandbox.build()["built"], 1);
}

#[test]
fn a_replacement_that_its_model_no_longer_takes_is_warned_of() {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "lamp");
    for name in ["lamp.Shade", "Metal.001", "plain"] {
        sandbox.write(&format!("{name}.material"), "[[layer]]\nkind = 'diffuse'");
    }
    assert_eq!(messages(&sandbox.build(), "warnings"), "");

    let [old, new] = ["lamp.gltf", "light.gltf"].map(|it| sandbox.project().join(it));
    std::fs::rename(old, new).unwrap();
    for _ in 0..2 {
        let warnings = messages(&sandbox.build(), "warnings");
        assert!(
            warnings.starts_with("lamp.Shade.material: it replaces nothing"),
            "{warnings}"
        );
        assert_eq!(warnings.lines().count(), 1);
    }
}

#[test]
fn a_material_that_is_ignored_or_is_godots_replaces_nothing() {
    let sandbox = Sandbox::new();
    write_panel(&sandbox, "lamp");
    let plain = sandbox.build()["assets"].take();

    sandbox.write("Shade.material", b"RSRC\0\0\0\0\x04\0\0\0");
    let report = sandbox.build_failing();
    assert_eq!(report["assets"], plain);
    assert!(messages(&report, "errors").contains("Godot"));

    sandbox.write(".alcedoignore", "*.material");
    sandbox.write("lamp.Shade.material", "of = 'another engine'");
    let (_server, url) = crate::service::serve(&sandbox, "127.0.0.1:0");
    for build in [
        &["build", "project"][..],
        &["build", "project/lamp.gltf"],
        &["build", "project", "--server", &url],
    ] {
        assert_eq!(sandbox.json(build)["assets"], plain);
    }
}
