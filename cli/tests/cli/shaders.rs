use std::fs;
use std::process::Command;

use alcedo_cas::Cas;
use alcedo_formats::shader::{BindingKind, Shader, Stage};
use serde_json::Value;

use crate::sandbox::{Sandbox, digest_of, messages, names, tool};

pub(crate) const LIT: &str = r#"Texture2D albedo : register(t2, space1);
SamplerState wrap : register(s1);
RWStructuredBuffer<float4> log : register(u3, space2);
cbuffer Frame : register(b1, space3) { float4 tint; }

[shader("vertex")]
float4 vs_main(float4 p : POSITION) : SV_Position { return p * tint; }

[shader("pixel")]
float4 ps_main(float2 uv : UV) : SV_Target {
    log[0] = tint;
    return albedo.Sample(wrap, uv) * 0.5;
}
"#;

pub(crate) const RED: &str = "float4 main() : SV_Target { return float4(1, 0, 0, 1); }\n";

pub(crate) fn shader(sandbox: &Sandbox, report: &Value, name: &str) -> Shader {
    let digest = digest_of(report, name).parse().unwrap();

    Cas::open(sandbox.store())
        .unwrap()
        .get_node(digest)
        .unwrap()
}

pub(crate) fn validate_all(sandbox: &Sandbox, report: &Value) {
    for name in names(report) {
        let file = sandbox.export(report, name, "out.spv");
        tool(
            Command::new("spirv-val")
                .args(["--target-env", "vulkan1.2", "--scalar-block-layout"])
                .arg(file),
        );
    }
}

#[test]
fn other_tools_accept_the_exports_and_find_the_patched_bindings() {
    let sandbox = Sandbox::new();
    sandbox.write("lit.hlsl", LIT);
    let report = sandbox.build();
    assert_eq!(names(&report), ["lit.hlsl#ps_main", "lit.hlsl#vs_main"]);
    validate_all(&sandbox, &report);

    let export = |file| fs::read(sandbox.export(&report, "lit.hlsl#ps_main", file)).unwrap();
    let module = spirv_reflect::ShaderModule::load_u8_data(&export("a.spv")).unwrap();
    let found = module.enumerate_descriptor_bindings(None).unwrap();
    let mut found = Vec::from_iter(
        found
            .iter()
            .map(|it| (it.name.as_str(), it.set, it.binding)),
    );
    found.sort();
    assert_eq!(
        found,
        [
            ("Frame", 7, 1),
            ("albedo", 1, 1002),
            ("log", 2, 3003),
            ("wrap", 0, 2001)
        ]
    );

    let dxil = export("a.dxil");
    assert!(
        dxil.starts_with(b"DXBC") && dxil[4..20] != [0; 16],
        "a signed container"
    );
    assert!(
        String::from_utf8(export("a.metal"))
            .unwrap()
            .contains("fragment ")
    );
}

#[test]
fn the_binding_table_has_kinds_counts_and_explicit_bindings() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "all.hlsl",
        r#"struct Push { uint at; };
        [[vk::push_constant]] Push push;
        [[vk::binding(7, 1)]] StructuredBuffer<float4> chosen;
        cbuffer Frame : register(b0) { float4 tint; }
        float4 loose;
        Texture2D many[] : register(t0, space2);
        Buffer<float4> few[3] : register(t4);
        AppendStructuredBuffer<float4> results : register(u0);
        [shader("compute")] [numthreads(4, 2, 1)] void run(uint3 id : SV_DispatchThreadID) {
            float4 texel = many[NonUniformResourceIndex(id.x)][id.xy];
            results.Append(WaveActiveSum(texel) * chosen[push.at] * few[1][0] * tint * loose);
        }"#,
    );
    let report = sandbox.build();
    validate_all(&sandbox, &report);

    let built = shader(&sandbox, &report, "all.hlsl#run");
    let rows = built
        .bindings
        .iter()
        .map(|it| (it.name.as_str(), it.kind, it.set, it.binding, it.count));
    assert_eq!(
        Vec::from_iter(rows),
        [
            ("few", BindingKind::TexelBuffer, 0, 1004, Some(3)),
            ("results", BindingKind::WritableBuffer, 0, 3000, Some(1)),
            (
                "counter.var.results",
                BindingKind::WritableBuffer,
                0,
                4000,
                Some(1)
            ),
            ("chosen", BindingKind::Buffer, 1, 7, Some(1)),
            ("many", BindingKind::Texture, 2, 1000, None),
            ("Frame", BindingKind::Constants, 4, 0, Some(1)),
            ("$Globals", BindingKind::Constants, 4, 1, Some(1)),
        ]
    );
    assert_eq!(
        (built.push_constants, built.threads),
        (true, Some([4, 2, 1]))
    );
    assert!(built.dxil.is_some() && built.msl.is_some(), "{report}");
}

#[test]
fn a_layout_that_cannot_fit_names_the_resource_until_there_are_more_arguments() {
    let sandbox = Sandbox::new();
    sandbox.write("lit.hlsl", LIT.replace("t2, space1", "t2, space5"));
    assert!(messages(&sandbox.build_failing(), "errors").contains("`albedo` is in space5"));

    sandbox.write("alcedo.toml", "shader.arguments = 6");
    let built = shader(&sandbox, &sandbox.build(), "lit.hlsl#ps_main");
    assert_eq!(
        Vec::from_iter(built.bindings.iter().map(|it| it.set)),
        [0, 2, 5, 9]
    );

    sandbox.write("lit.hlsl", LIT.replace("t2,", "t1001,"));
    assert!(messages(&sandbox.build_failing(), "errors").contains("`albedo` is in register t1001"));
}

#[test]
fn every_stage_builds_and_what_metal_lacks_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("stages.hlsl", include_str!("stages.hlsl"));
    let report = sandbox.build();
    validate_all(&sandbox, &report);

    let stages = [
        ("hull", Stage::Hull),
        ("domain", Stage::Domain),
        ("geometry", Stage::Geometry),
        ("task", Stage::Amplification),
        ("meshlet", Stage::Mesh),
        ("query", Stage::Compute),
        ("generate", Stage::Library),
        ("miss", Stage::Library),
    ];
    for (name, stage) in stages {
        let built = shader(&sandbox, &report, &format!("stages.hlsl#{name}_main"));
        assert_eq!((built.stage, built.dxil.is_some()), (stage, true));
        assert_eq!(
            built.msl.is_none(),
            [Stage::Geometry, Stage::Library].contains(&stage),
            "{name}"
        );
    }
    assert_eq!(
        messages(&report, "warnings")
            .matches("built without Metal")
            .count(),
        2
    );
}

#[test]
fn an_existing_folder_builds_unedited() {
    let sandbox = Sandbox::new();
    let position = "float4 main(float4 p : P) : SV_Position { return p > 0 ? p : 0; }";
    sandbox.write("sky.vert", position);
    sandbox.write("sky.frag", RED);
    sandbox.write("lit_ps.hlsl", RED);
    sandbox.write("BlurCS.hlsl", "[numthreads(8, 8, 1)] void main() {}");
    sandbox.write("header.hlsl", "#error include me after defining X\n");
    sandbox.write("gl.frag", "#version 450\nvoid main() {}");
    sandbox.write("odd/one.hlsl", RED.replace("main", "Shade"));
    sandbox.write(
        "alcedo.toml",
        "[[rule]]\nmatch = 'odd/'\nshader = { stage = 'pixel', entry = 'Shade' }",
    );

    let report = sandbox.build();
    assert_eq!(
        names(&report),
        [
            "BlurCS.hlsl#main",
            "lit_ps.hlsl#main",
            "odd/one.hlsl#Shade",
            "sky.frag#main",
            "sky.vert#main"
        ]
    );
    assert_eq!(
        digest_of(&report, "sky.frag#main"),
        digest_of(&report, "lit_ps.hlsl#main")
    );
    assert!(messages(&report, "warnings").contains("gl.frag: not built: it is GLSL"));
}

#[test]
fn includes_are_dependencies_unless_they_are_turned_off() {
    let sandbox = Sandbox::new();
    sandbox.write("alcedo.toml", "shader.include = ['lib']");
    sandbox.write(
        "lib/pick.hlsli",
        "#pragma once\n#define ON 1\n#include \"..\\Deep\\value.hlsli\"",
    );
    sandbox.write("deep/value.hlsli", "#include <pick.hlsli>\n#define VALUE 1");
    sandbox.write("s/off.hlsli", "");
    sandbox.write(
        "s/a.frag",
        "#include <pick.hlsli>\n// #include \"gone.hlsli\"\n#if !ON\n#include \"off.hlsli\"\n#else\n\
         #define NAME \"late.hlsli\"\n#include NAME\n#endif\n\
         float4 main() : SV_Target { return VALUE * LATE; }",
    );
    let errors = messages(&sandbox.build_failing(), "errors");
    assert!(
        errors.contains("s/a.frag:7:") && errors.contains("`late.hlsli`"),
        "{errors}"
    );

    sandbox.write("s/late.hlsli", "#define LATE 2");
    let first = sandbox.build();

    sandbox.write("s/off.hlsli", "nonsense");
    assert_eq!(sandbox.build()["built"], 0);

    sandbox.write("s/late.hlsli", "// A comment.\n\n#define LATE 2");
    let commented = sandbox.build();
    assert_eq!(
        (&commented["built"], &commented["root"]),
        (&1.into(), &first["root"])
    );

    sandbox.write("deep/value.hlsli", "#define VALUE 3");
    assert_ne!(sandbox.build()["root"], first["root"]);
}

#[test]
fn an_error_has_the_file_and_line_of_the_include_that_holds_it() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "inc/é.hlsli",
        "/* One,\n   two. */\n\nfloat f() { return nothing; }\n",
    );
    sandbox.write("a.frag", format!("#include \"inc/é.hlsli\"\n{RED}"));

    let report = sandbox.build_failing();
    let expected = "inc/é.hlsli:4:20: use of undeclared identifier 'nothing' (needed by a.frag)";
    assert_eq!(messages(&report, "errors"), expected);
    assert_eq!(report["errors"][0]["source"], "inc/é.hlsli");
}

#[test]
fn a_bracket_that_hides_the_entry_points_is_an_error_and_not_a_header() {
    let sandbox = Sandbox::new();

    for (right, wrong) in [
        ("tint; }\n\n", "tint;\n\n"),
        ("(s1)", "(s1"),
        ("\"vertex\")]", "\"vertex\")"),
    ] {
        sandbox.write("lit.hlsl", LIT.replacen(right, wrong, 1));
        let report = sandbox.build_failing();

        assert!(report["errors"][0]["line"].is_number(), "{report}");
    }
}

#[test]
fn the_most_includes_build_and_keep_their_lines_and_guards() {
    let sandbox = Sandbox::new();
    let count = 4094;
    let mut main = "#if 1\n".to_owned();
    for n in 0..count {
        let text = format!("#pragma once\n#include \"last.h\"\nstatic const int N{n} = 1;");
        sandbox.write(&format!("{n}.h"), text);
        main += &format!("#include \"{n}.h\"\n");
    }
    main += "#endif\n#include \"4000.h\"\n#define NAMED \"named.h\"\n#include NAMED\n";
    main += "float4 main() : SV_Target { return 40 * N4093 + LINE; }";

    let last = "#pragma once\n#if 0\n#include \"999.h\"\n#endif\nstatic const int LINE = __LINE__;";
    sandbox.write("a.frag", &main);
    sandbox.write("last.h", last);
    sandbox.write("named.h", "");
    let report = sandbox.build();
    let text = tool(Command::new("spirv-dis").arg(sandbox.export(&report, "a.frag#main", "a.spv")));
    assert!(text.contains("%float_45 "), "{text}");

    sandbox.write("named.h", "\nnonsense n;");
    assert!(messages(&sandbox.build_failing(), "errors").starts_with("named.h:2:1: "));

    sandbox.write("named.h", "#include \"more.h\"");
    sandbox.write("more.h", "");
    assert!(messages(&sandbox.build_failing(), "errors").contains("includes over 4096 files"));
}

#[test]
fn an_include_cycle_fails_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("a.frag", format!("#include \"b.hlsli\"\n{RED}"));
    sandbox.write("b.hlsli", "#include \"b.hlsli\"\n#include \"b.hlsli\"\n");
    sandbox.write("good.frag", RED);

    let report = sandbox.build_failing();
    assert!(messages(&report, "errors").starts_with("b.hlsli: its include of b.hlsli leads back"));
    assert_eq!(names(&report), ["good.frag#main"]);
}

#[test]
fn permutations_that_expand_alike_compile_and_are_stored_once() {
    let sandbox = Sandbox::new();
    let config = "[shader]\ndefines = { SCALE = 0.5 }\npermutations = { FOG = [false, true], UNUSED = [1, 2] }";
    sandbox.write("alcedo.toml", config);
    sandbox.write(
        "a.frag",
        "float4 main() : SV_Target {\n#ifdef FOG\nreturn SCALE;\n#endif\nreturn 0; }",
    );

    let report = sandbox.build();
    let of = |choice: &str| digest_of(&report, &format!("a.frag#main/{choice}")).to_owned();
    assert_eq!(of("FOG=1,UNUSED=1"), of("FOG=1,UNUSED=2"));
    assert_ne!(of("FOG=1,UNUSED=1"), of("FOG=false,UNUSED=1"));
    assert_eq!(
        report["built"],
        4 + 2,
        "four to preprocess and two to compile"
    );
}

#[test]
fn target_and_stage_macros_have_the_values_of_each_compile() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.hlsl",
        "[shader(\"pixel\")] float4 main() : SV_Target {\n\
         #if defined(__spirv__) && __SHADER_TARGET_STAGE == __SHADER_STAGE_PIXEL\n\
         return vk::RawBufferLoad<float>(0) + 42;\n#else\nreturn 7;\n#endif\n}",
    );

    let report = sandbox.build();
    let text = tool(Command::new("spirv-dis").arg(sandbox.export(&report, "a.hlsl#main", "a.spv")));
    assert!(text.contains("%float_42"));
    assert!(shader(&sandbox, &report, "a.hlsl#main").dxil.is_some());
}

#[test]
fn a_shader_saved_as_utf16_with_crlf_gives_the_same_root() {
    let sandbox = Sandbox::new();
    sandbox.write("lit.hlsl", LIT);
    let clean = sandbox.build();

    let text = format!("\u{feff}// Größe\n{LIT}").replace('\n', "\r\n");
    sandbox.write(
        "lit.hlsl",
        Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    assert_eq!(sandbox.build()["root"], clean["root"]);
}

/// Macros that double forty times, which no compiler finishes.
fn endless() -> String {
    let doubling = (1..40).map(|n| format!("#define M{n} M{0} M{0}\n", n - 1));

    format!("#define M0\n{}M39\n{RED}", String::from_iter(doubling))
}

#[test]
fn a_compiler_that_hangs_or_crashes_costs_one_action() {
    let sandbox = Sandbox::new();
    sandbox.write("good.frag", RED);
    sandbox.write("hang.frag", endless());
    sandbox.write(
        "crash.frag",
        format!(
            "#pragma clang __debug overflow_stack\n#if {}1\n#endif\n{RED}",
            "(".repeat(4 << 20)
        ),
    );

    let mut command = sandbox.command(&["build", "project", "--json"]);
    let output = command.env("ALCEDO_SHADER_TIMEOUT", "5").output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();

    let errors = messages(&report, "errors");
    assert!(
        errors.contains("crash.frag: the shader compiler crashed"),
        "{errors}"
    );
    assert!(
        errors.contains("hang.frag: the shader compiler was stopped"),
        "{errors}"
    );
    assert_eq!(
        (names(&report), output.status.code()),
        (vec!["good.frag#main"], Some(1))
    );
}

#[test]
fn without_dxc_the_build_and_the_doctor_say_how_to_get_it() {
    let sandbox = Sandbox::new();
    sandbox.write("a.frag", RED);
    assert_eq!(sandbox.json(&["doctor"])["ok"], true);

    for arguments in [&["build", "project", "--json"][..], &["doctor"]] {
        let output = sandbox
            .command(arguments)
            .env("ALCEDO_DXC", "nowhere")
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stdout).contains("alcedo doctor --fix"));
    }
}
