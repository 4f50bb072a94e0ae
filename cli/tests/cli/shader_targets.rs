//! A shader means one thing on every target. Expected values follow HLSL's packing rules and
//! Direct3D's functional specification, and DXC's listing shows what the DXIL does.

use std::fs;
use std::process::Command;

use alcedo_formats::shader::{BufferLayout, Shader};
use alcedo_gpu::{Draw, Format, Load, RasterDesc, ShaderDesc, TextureDesc};
use alcedo_graph::{Graph, Pool};
use hassle_rs::{Dxc, DxcBlob};
use serde_json::Value;

use crate::sandbox::{Sandbox, messages, tool};
use crate::shaders::{shader, validate_all};
use crate::studio::STUDIO;

/// A project of shaders, whose SPIR-V is all valid.
struct Built {
    sandbox: Sandbox,
    report: Value,
}

impl Built {
    fn new(files: &[(&str, &str)]) -> Self {
        let sandbox = project(files);
        let report = sandbox.build();
        validate_all(&sandbox, &report);

        Self { sandbox, report }
    }

    fn node(&self, name: &str) -> Shader {
        shader(&self.sandbox, &self.report, name)
    }

    fn export(&self, name: &str, file: &str) -> Vec<u8> {
        fs::read(self.sandbox.export(&self.report, name, file)).unwrap()
    }

    fn spirv(&self, name: &str) -> String {
        let file = self.sandbox.export(&self.report, name, "a.spv");

        squeezed(&tool(Command::new("spirv-dis").arg(file)))
    }

    fn dxil(&self, name: &str) -> String {
        let dxc = Dxc::new(alcedo_shader::find_dxc()).unwrap();
        let (bytes, library) = (self.export(name, "a.dxil"), dxc.create_library().unwrap());

        let blob = library.create_blob_with_encoding(&bytes).unwrap().into();
        let text = dxc.create_compiler().unwrap().disassemble(&blob).unwrap();
        squeezed(&String::from_utf8_lossy(DxcBlob::from(text).as_ref()))
    }

    fn metal(&self, name: &str) -> String {
        squeezed(&String::from_utf8(self.export(name, "a.metal")).unwrap())
    }

    fn layout(&self, name: &str, buffer: &str) -> BufferLayout {
        let mut bindings = self.node(name).bindings.into_iter();

        bindings
            .find(|it| it.name == buffer)
            .unwrap()
            .layout
            .unwrap()
    }
}

fn project(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, text) in files {
        sandbox.write(name, text);
    }

    sandbox
}

fn errors_of(text: &str) -> String {
    messages(&project(&[("a.frag", text)]).build_failing(), "errors")
}

fn squeezed(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ")
}

fn offsets(layout: &BufferLayout) -> Vec<(&str, u32)> {
    Vec::from_iter(layout.members.iter().map(|it| (&*it.name, it.offset)))
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

#[test]
fn buffers_are_packed_as_in_direct3d_and_the_node_has_each_offset() {
    let built = Built::new(&[(
        "a.frag",
        "struct Lamp { float3 color; float2 cone; };
        struct Bone { float weight; float3 axis; float3x3 turn; row_major float2x4 skew; };
        cbuffer View { float near; float3 eye; float steps[2]; float far; Lamp lamps[2]; bool lit; };
        StructuredBuffer<Bone> bones;
        StructuredBuffer<float3> points;
        struct Push { float first; float3 rest; float2 last[2]; float tail; };
        [[vk::push_constant]] Push push;
        float4 main() : SV_Target { return far + bones[1].turn[1][2] + points[1].x + push.tail; }",
    )]);
    let name = "a.frag#main";

    let view = built.layout(name, "View");
    assert_eq!(
        offsets(&view),
        [
            ("near", 0),
            ("eye", 4),
            ("steps", 16),
            ("far", 36),
            ("lamps", 48),
            ("lamps.color", 48),
            ("lamps.cone", 64),
            ("lit", 104)
        ]
    );
    assert_eq!((view.size, view.members[4].array_stride), (108, Some(32)));

    let bones = built.layout(name, "bones");
    let matrix = |name| {
        bones
            .member(name)
            .map(|it| (it.offset, it.matrix_stride, it.row_major))
    };
    assert_eq!(matrix("turn"), Some((16, Some(12), false)));
    assert_eq!(matrix("skew"), Some((52, Some(16), true)));
    assert_eq!((bones.size, built.layout(name, "points").size), (84, 12));

    let push = built.node(name).push_block.unwrap();
    assert_eq!(
        offsets(&push.layout)[1..],
        [("rest", 4), ("last", 16), ("tail", 40)]
    );

    let register = format!("cb{} 1", push.register);
    assert_has(
        &built.dxil(name),
        &[
            "far; ; Offset: 36",
            "Size: 84",
            "tail; ; Offset: 40",
            &register,
        ],
    );
    assert_has(
        &built.spirv(name),
        &["View 3 Offset 36", "Bone ArrayStride 84"],
    );
    assert_has(
        &built.metal(name),
        &[
            "float weight; packed_float3 axis;",
            "Lamp lamps[1]; char _m5_pad[24]; uint lit;",
        ],
    );
}

#[test]
fn a_layout_that_one_target_cannot_have_is_named_and_never_built_for_both() {
    let main = "float4 main() : SV_Target { return after; }";

    let packed = format!("cbuffer C {{ row_major float3x3 turn; float after; }}; {main}");
    assert_has(
        &errors_of(&packed),
        &["`after` into the last row of `turn`"],
    );

    let narrow = format!("cbuffer C {{ float16_t2x2 turn; float after; }}; {main}");
    assert_has(
        &errors_of(&narrow),
        &["`after` would be at byte 24 in the DXIL"],
    );

    let array = format!("cbuffer C {{ float steps[2]; float after; }}; {main}");
    let built = Built::new(&[
        ("a.frag", &array),
        ("alcedo.toml", "shader.layout = 'vulkan'"),
    ]);
    assert_eq!(offsets(&built.layout("a.frag#main", "C"))[1], ("after", 32));
    assert_eq!(built.node("a.frag#main").dxil, None);
    assert_has(
        &messages(&built.report, "warnings"),
        &["built without DXIL: `after`"],
    );
}

#[test]
fn a_resource_with_no_register_has_the_same_one_in_every_entry_point_and_target() {
    let built = Built::new(&[(
        "a.hlsl",
        r#"static const uint CASCADES = 3;
        Texture2D unused;
        Texture2D shadows[CASCADES];
        Texture2D paint, fixed : register(t1);
        AppendStructuredBuffer<float4> spill;
        cbuffer Fog { float fog; };
        [[vk::constant_id(0)]] const float GAIN = 2;
        float loose;
        [[vk::binding(6, 1)]] Texture2D chosen;
        [[vk::binding(7, 1)]] Texture2D both : register(t9, space2);
        [shader("vertex")] float4 vs() : SV_Position { return paint[(uint2)0] * loose; }
        [shader("pixel")] float4 ps() : SV_Target {
            spill.Append(chosen[(uint2)0] + both[(uint2)0]);
            return shadows[2][(uint2)0] + paint[(uint2)0] + fog + loose * GAIN;
        }"#,
    )]);

    let node = built.node("a.hlsl#ps");
    let rows = node.bindings.iter();
    let rows = rows.map(|it| (&*it.name, it.register, it.space, it.binding));
    assert_eq!(
        Vec::from_iter(rows.filter(|row| !row.0.starts_with("counter"))),
        [
            ("shadows", 2, 0, 1002),
            ("paint", 5, 0, 1005),
            ("spill", 0, 0, 3000),
            ("chosen", 6, 1, 6),
            ("both", 9, 2, 7),
            ("Fog", 0, 0, 0),
            ("$Globals", 1, 0, 1)
        ]
    );

    let dxil = built.dxil("a.hlsl#ps");
    assert_has(
        &dxil,
        &["T0 t2 3", "T1 t5 1", "T2 t6,space1", "T3 t9,space2"],
    );
    assert!(!dxil.contains("GAIN"), "its value is a constant");
    assert_has(&built.metal("a.hlsl#ps"), &["3> shadows [[id(1002)]]"]);

    assert_has(
        &built.dxil("a.hlsl#vs"),
        &["T0 t5 1", "$Globals cbuffer NA NA CB0 cb1"],
    );
    assert_has(&built.spirv("a.hlsl#vs"), &["%paint Binding 1005"]);
    assert_has(&built.metal("a.hlsl#vs"), &["paint [[id(1005)]]"]);
}

#[test]
fn half_has_32_bits_in_a_shared_header_until_the_options_give_it_16() {
    let header = "cbuffer Tone { half3 shade; min16float lift; float after; };";
    let main = |body| format!("#include \"tone.h\"\nfloat4 main() : SV_Target {{ {body} }}");
    let plain = main("return after;");
    let narrow = main("uint16_t n = after; return n + sizeof(half) * 0.1h;");
    let mut files = vec![("tone.h", header), ("a.frag", &plain), ("b.frag", &narrow)];

    for (options, offset, tenth) in [("", 16, true), ("shader.half_bits = 16", 8, false)] {
        files.push(("alcedo.toml", options));
        let built = Built::new(&files);

        for name in ["a.frag#main", "b.frag#main"] {
            assert_eq!(offsets(&built.layout(name, "Tone"))[2], ("after", offset));
            assert_has(&built.dxil(name), &[&format!("after; ; Offset: {offset} ")]);
        }
        assert_eq!(
            built.spirv("b.frag#main").contains("%float 0.400000006"),
            tenth
        );
    }
}

#[test]
fn the_16_bit_macro_says_what_the_compiler_does() {
    let guarded = |declared: &str, body: &str| {
        format!(
            "{declared}\n#if __HLSL_ENABLE_16_BIT\n#define BASE 70\n#else\n#define BASE 30\n#endif
            uint4 main() : SV_Target {{ {body} return BASE + sizeof(half); }}"
        )
    };
    let overloads = "half twice(half x) { return 2 * x; } float twice(float x) { return 2 * x; }
        float4 main(float x : X) : SV_Target { return twice(x) + asuint16(twice(half(x))); }";

    let built = Built::new(&[
        ("on.frag", &guarded("", "int16_t unused;")),
        ("off.frag", &guarded("", "int int16_table;")),
        ("overloads.frag", overloads),
    ]);
    for (name, value) in [("on.frag#main", 72), ("off.frag#main", 34)] {
        assert_has(&built.spirv(name), &[&format!("%uint_{value} ")]);
        assert_has(&built.dxil(name), &[&format!("i32 {value})")]);
    }

    let shared = "typedef half2 Pair; cbuffer C { Pair tint; };";
    let errors = errors_of(&guarded(shared, "if (tint.x > float16_t(0)) return 0;"));
    assert_has(&errors, &["`tint` would have 16 bits"]);
}

#[test]
fn a_shader_that_only_the_dxil_validator_refuses_keeps_its_other_targets() {
    let built = Built::new(&[(
        "a.comp",
        "RWBuffer<float> glow; [numthreads(1, 1, 1)] void main() { float unset; glow[0] = unset; }",
    )]);

    let node = built.node("a.comp#main");
    assert!(node.dxil.is_none() && node.msl.is_some());
    assert_has(
        &messages(&built.report, "warnings"),
        &["built without DXIL: "],
    );
}

#[test]
fn push_constants_keep_apart_from_loose_globals_however_they_are_declared() {
    let members = "{ float2 shift; float3 tint; uint16_t mask; }";
    let declarations = [
        format!("struct Push {members}; [[vk::push_constant]] Push push;"),
        format!("struct Push {members}; [[vk::push_constant]] ConstantBuffer<Push> push;"),
        format!("[[vk::push_constant]] struct Push {members} push;"),
    ];

    for declaration in declarations {
        let text = format!(
            "float loose; {declaration} float green(Push all) {{ return all.tint.g; }}
            float4 main() : SV_Target {{ return loose + green(push) + push.mask; }}"
        );
        let built = Built::new(&[("a.frag", &text)]);
        let push = built.node("a.frag#main").push_block.unwrap();

        assert_eq!(
            offsets(&push.layout),
            [("shift", 0), ("tint", 16), ("mask", 28)]
        );
        assert_eq!(
            offsets(&built.layout("a.frag#main", "$Globals")),
            [("loose", 0)]
        );
        assert_eq!((push.register, push.space), (1, 0));
        assert_has(
            &built.dxil("a.frag#main"),
            &["tint; ; Offset: 16", "CB1 cb1"],
        );
        assert_has(&built.metal("a.frag#main"), &["[[buffer(16)]]"]);
    }
}

#[test]
fn precise_makes_the_position_invariant_and_numbers_start_at_each_draw() {
    let vertex = |modifier| {
        format!(
            "struct Out {{ {modifier} float4 at : SV_Position; }};
            Out main(uint v : SV_VertexID, uint i : SV_InstanceID) {{ Out o = {{ v, i, 0, 1 }}; return o; }}"
        )
    };
    let built = Built::new(&[("a.vert", &vertex("precise")), ("b.vert", &vertex(""))]);

    assert_has(&built.spirv("a.vert#main"), &["%gl_Position Invariant"]);
    assert!(!built.spirv("b.vert#main").contains("Invariant"));
    assert_has(
        &built.metal("a.vert#main"),
        &[
            "[[position, invariant]]",
            "gl_VertexIndex - gl_BaseVertex",
            "gl_InstanceIndex - gl_BaseInstance",
        ],
    );
}

#[test]
fn a_drawn_pixel_has_direct3ds_w_nan_and_derivatives_and_its_draws_own_vertices() {
    let built = Built::new(&[(
        "a.hlsl",
        r#"struct Out { float4 at : SV_Position; nointerpolation float nan : NAN; };
        [shader("vertex")] Out vs(uint vertex : SV_VertexID) {
            float2 corner = float2(vertex == 7, vertex == 8) * 4 - 1;
            Out result = { 4 * float4(corner, 0, 1), asfloat(0x7FC00000 + vertex) };
            return result;
        }
        [shader("pixel")] float4 ps(Out given) : SV_Target {
            clip(given.at.x - 1);
            return float4(given.at.w, given.nan != 0, 3 + saturate(given.nan), ddx(5 * given.at.x));
        }"#,
    )]);
    assert_has(&built.spirv("a.hlsl#ps"), &["OpDemoteToHelperInvocation"]);

    let [vertex, pixel] = ["a.hlsl#vs", "a.hlsl#ps"].map(|name| built.export(name, "a.spv"));
    let shaders = (
        ShaderDesc::new("vs", &vertex, &[]),
        ShaderDesc::new("ps", &pixel, &[]),
    );
    let (gpu, formats) = (&STUDIO.gpu, [Format::Rgba32Float]);
    let desc = RasterDesc::new(shaders.0, Some(shaders.1), &formats);
    let pipeline = gpu.create_raster("probe", &desc).unwrap();
    let desc = TextureDesc::new(formats[0], [2, 1]).target();
    let texture = gpu.create_texture("probe", &desc, &[]).unwrap();

    let mut graph = Graph::new();
    let (mut target, draw) = (graph.import("probe", *texture), Draw::new(*pipeline, 6..9));
    let pass = graph
        .pass("probe")
        .color(&mut target, Load::Clear([0.0; 4]));
    pass.draw(move |draws| draws.push(draw));
    graph.submit(&mut Pool::new(gpu)).unwrap();

    let bytes = gpu.read(*texture).unwrap();
    let found = bytes
        .as_chunks()
        .0
        .iter()
        .map(|&it| f32::from_le_bytes(it).round());
    assert_eq!(Vec::from_iter(found), [0., 0., 0., 0., 4., 1., 3., 5.]);
}
