//! `.graph` files, and the frame on several devices.

use image::RgbImage;
use serde_json::{Value, json};

use crate::quads::{Quads, png, unlit};
use crate::sandbox::{Sandbox, messages};

const MANUAL: &str = include_str!("../../../docs/graph-files.md");
const SAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/kingfisher");

const SHADERS: &str = r#"
cbuffer Pass : register(b0) { uint2 size; uint earlier_samples; uint frame; float amount; };
Texture2D first : register(t0);
Texture2D second : register(t1);
StructuredBuffer<uint> counted : register(t1);
RWTexture2D<float4> result : register(u0);
RWStructuredBuffer<uint> count : register(u0);
TextureCube cube : register(t0);
SamplerState nearest : register(s0);

[shader("pixel")]
float4 ps_copy(float4 at : SV_Position) : SV_Target { return first.SampleLevel(nearest, at.xy / size, 0); }

[shader("pixel")]
float4 ps_trail(float4 at : SV_Position) : SV_Target { return first[uint2(at.xy)] + amount; }

[shader("compute")] [numthreads(8, 8, 1)]
void cs_count(uint2 at : SV_DispatchThreadID) {
    if (all(at < size) && first[at].r > 0) InterlockedAdd(count[0], 1);
}

[shader("compute")] [numthreads(8, 8, 1)]
void cs_share(uint2 at : SV_DispatchThreadID) {
    if (all(at < size)) result[at] = first[at] * counted[0] / (size.x * size.y);
}

[shader("compute")] [numthreads(8, 8, 1)]
void cs_edges(uint2 at : SV_DispatchThreadID) {
    uint2 beside = uint2((at.x + 5) % size.x, at.y);
    if (all(at < size)) result[at] = first[at] + 20 * abs(second[at].r - second[beside].r);
}

[shader("pixel")]
float4 ps_uv(float2 uv : TEXCOORD) : SV_Target { return uv.xyxy; }

[shader("pixel")]
float4 ps_cube() : SV_Target { return cube.SampleLevel(nearest, 1, 0); }
"#;

/// The manual's one block of a language.
fn example(language: &str) -> &'static str {
    let (_, rest) = MANUAL.split_once(&format!("```{language}\n")).unwrap();

    rest.split_once("```").unwrap().0
}

/// A white square over the middle half of the picture, each way.
fn square() -> Sandbox {
    let sandbox = Sandbox::new();
    let half = json!({ "scale": [0.5, 0.5, 0.5] });

    Quads::default().quad(half, unlit([1.0; 4])).write(&sandbox);
    sandbox
}

fn render(sandbox: &Sandbox, flags: &[&str]) -> RgbImage {
    sandbox.json(&[&["render", "project", "-o", "out.png"], flags].concat());

    image::open(sandbox.path("out.png")).unwrap().into_rgb8()
}

/// A grey pixel's radiance: sRGB undone, and then the toe of Khronos PBR Neutral.
fn radiance(picture: &RgbImage, x: u32, y: u32) -> f32 {
    let encoded = f32::from(picture[(x, y)][0]) / 255.0;
    let linear = if encoded < 0.04045 {
        encoded / 12.92
    } else {
        ((encoded + 0.055) / 1.055).powf(2.4)
    };

    if linear < 0.04 {
        (linear / 6.25).sqrt()
    } else {
        linear + 0.04
    }
}

const SMALL: [&str; 2] = ["--size=64x64", "--sky=0,0,0"];

#[test]
fn the_manuals_example_spreads_the_light_that_its_formula_says() {
    let sandbox = square();
    sandbox.write("post.graph", example("toml"));
    sandbox.write("glow.hlsl", example("hlsl"));

    let picture = render(&sandbox, &[&SMALL[..], &["--frames=1"]].concat());

    // The square starts at column 16. From column 10, the taps that weigh 2 and 1 of 16 are on it.
    let expected = 0.6 * (1.0 - 0.5) * 3.0 / 16.0;
    assert!(
        (radiance(&picture, 10, 32) - expected).abs() < 0.01,
        "{}",
        radiance(&picture, 10, 32)
    );
    assert_eq!(picture[(0, 32)].0, [0; 3]);
}

#[test]
fn passes_in_any_order_use_history_buffers_depth_and_images() {
    let sandbox = square();
    sandbox.write("fx.hlsl", SHADERS);
    sandbox.write("grey.png", png(|_, _| [128, 128, 128, 255]));

    let cases = [
        // Four frames add 0.1 each.
        (
            "[[pass]]\nshader='fx.hlsl#ps_trail'\nread=['sum.previous']\nwrite=['sum']\nconstants=[0.1]",
            0.4,
        ),
        // The square covers a quarter of the picture, in every frame anew.
        (
            "output='shared'\nbuffer.count.size=4\n\
             [[pass]]\nshader='fx.hlsl#cs_share'\nread=['radiance','count']\nwrite=['shared']\n\
             [[pass]]\nshader='fx.hlsl#cs_count'\nread=['depth']\nwrite=['count']\nthreads=[64,64,1]",
            0.25,
        ),
        (
            "texture.grey={file='grey.png',role='data'}\n\
             [[pass]]\nshader='fx.hlsl#ps_copy'\nread=['grey']\nwrite=['flat']",
            128.0 / 255.0,
        ),
    ];

    for (graph, expected) in cases {
        sandbox.write("other.graph", graph);
        let flags = [&SMALL[..], &["--frames=4", "--post=other.graph"]].concat();

        let found = radiance(&render(&sandbox, &flags), 32, 32);
        assert!(
            (found - expected).abs() < 0.01,
            "{found}, not {expected}: {graph}"
        );
    }
}

#[test]
fn every_mistake_names_its_file_and_line() {
    let pass = |shader: &str, read: &str, write: &str| {
        format!("[[pass]]\nshader = 'fx.hlsl#{shader}'\nread = [{read}]\nwrite = [{write}]\n")
    };
    let good = pass("ps_copy", "'radiance'", "'a'");
    let cycle = pass("ps_copy", "'b'", "'a'") + &pass("ps_trail", "'a'", "'b'");
    let edges = pass("cs_edges", "'radiance', 'depth'", "'a'");

    let cases = [
        (String::new(), 1, "needs a [[pass]]"),
        (good.replace("read", "raed"), 3, "read"),
        (
            good.replace("fx.hlsl", "gone.hlsl"),
            2,
            "cannot find `gone.hlsl`",
        ),
        (good.replace("#ps_copy", ""), 2, "choose among"),
        (pass("ps_cpy", "", "'a'"), 2, "it has ps_copy"),
        (
            pass("ps_copy", "'b'", "'a'"),
            3,
            "pass `ps_copy` reads `b`, which nothing writes",
        ),
        (cycle, 7, "cycle: `ps_copy` → `ps_trail` → `ps_copy`"),
        (good.repeat(2), 8, "already writes `a`"),
        (
            pass("ps_copy", "'depth'", "'radiance'"),
            4,
            "can only be read",
        ),
        (
            pass("ps_copy", "'depth.previous'", "'a'"),
            3,
            "only a texture that a pass writes",
        ),
        (
            pass("ps_copy", "", "'a'"),
            2,
            "has `first` in t0, and `read` lists only 0",
        ),
        (pass("ps_copy", "'depth'", ""), 1, "writes 1 to 4"),
        (
            pass("ps_copy", "'depth'", "'a', 'b'"),
            2,
            "must return 2 SV_Target",
        ),
        (pass("ps_uv", "", "'a'"), 2, "more than SV_Position"),
        (pass("ps_cube", "'depth'", "'a'"), 3, "must be a Texture2D"),
        (
            pass("cs_share", "'radiance', 'depth'", "'a'"),
            3,
            "must be a Texture2D",
        ),
        (
            edges.clone() + "[texture.a]\nformat = 'rgba8'",
            6,
            "writes `a` as rgba32f",
        ),
        (
            edges.clone() + "threads = [65535, 65535, 1]",
            5,
            "threads are",
        ),
        (
            edges + "threads = [1, 1, 1]\nsplit = true",
            6,
            "a pass that is split",
        ),
        (good.clone() + "constants = [nan]", 5, "finite"),
        (
            good.clone() + "[texture.a]\nscale = 0.5",
            4,
            "the output, `a`",
        ),
        (good.clone() + "[texture.a]\nscale = -1", 6, "a scale is"),
        (
            good + "[texture.b]\nscale = 0.5",
            5,
            "no pass reads or writes `b`",
        ),
    ];

    let sandbox = Sandbox::new();
    sandbox.write("fx.hlsl", SHADERS);
    for (number, (text, ..)) in cases.iter().enumerate() {
        sandbox.write(&format!("case{number}.graph"), text);
    }
    let errors = messages(&sandbox.build_failing(), "errors");

    for (number, (_, line, cause)) in cases.iter().enumerate() {
        let place = format!("case{number}.graph:{line}:");
        let error = errors.lines().find(|it| it.starts_with(&place));
        assert!(
            error.is_some_and(|it| it.contains(cause)),
            "no {place} {cause} in\n{errors}"
        );
    }
}

#[test]
fn a_comment_changes_no_root_and_a_pack_carries_the_graph() {
    let sandbox = square();
    sandbox.write("post.graph", example("toml"));
    sandbox.write("glow.hlsl", example("hlsl"));
    let (root, direct) = (sandbox.build()["root"].clone(), render(&sandbox, &SMALL));

    sandbox.write(
        "post.graph",
        format!(
            "\u{feff}# Glow\r\n{}",
            example("toml").replace('\n', "\r\n")
        ),
    );
    assert_eq!(sandbox.build()["root"], root);

    sandbox.json(&["pack", "project", "-o", "game.pack"]);
    sandbox.json(
        &[
            &["render", "game.pack", "-o", "packed.png", "--store=empty"],
            &SMALL[..],
        ]
        .concat(),
    );
    assert!(image::open(sandbox.path("packed.png")).unwrap().into_rgb8() == direct);
}

fn runs<'a>(report: &'a Value, name: &str) -> &'a [Value] {
    let mut passes = report["passes"].as_array().unwrap().iter();

    passes.find(|pass| pass["name"] == name).unwrap()["runs"]
        .as_array()
        .unwrap()
}

#[test]
fn several_devices_share_the_work_and_leave_no_seam() {
    const WIDTH: u64 = 101;
    const HEIGHT: u64 = 56;

    // The glow reads its neighbours' radiance, and the edges their depth.
    let sandbox = Sandbox::new();
    sandbox.copy_in(SAMPLE.as_ref());
    let edges = "[[pass]]\nshader='fx.hlsl#cs_edges'\nread=['glowing','depth']\nwrite=['edged']\nsplit=true";
    sandbox.write("post.graph", example("toml").to_owned() + edges);
    sandbox.write("glow.hlsl", example("hlsl"));
    sandbox.write("fx.hlsl", SHADERS);

    let size = format!("--size={WIDTH}x{HEIGHT}");
    let flags = [
        &size[..],
        "--frames=2",
        "--quality=draft",
        "--graph=graph.json",
    ];
    let one = render(&sandbox, &flags);

    for count in [2, 3, 16] {
        let several = render(
            &sandbox,
            &[&flags[..], &[&format!("--devices={count}")]].concat(),
        );
        assert!(several == one, "{count} devices draw another picture");

        let report = std::fs::read(sandbox.path("graph.json")).unwrap();
        let report: Value = serde_json::from_slice(&report).unwrap();
        assert_eq!(runs(&report, "tonemap").len(), 1);

        for name in ["gbuffer", "lighting", "blend", "ps_glow", "cs_edges"] {
            let strips = runs(&report, name).iter().map(|run| run["strip"].clone());
            assert!(strips.eq((0..count).map(|it| json!([it, count]))), "{name}");
            assert!(
                runs(&report, name)
                    .iter()
                    .all(|run| run["gpu_seconds"].as_f64().unwrap() > 0.0)
            );
        }

        // Depth and radiance are sent before and after the passes that change them. The horizons, the
        // normals, the velocity, the glow and the edges are sent once.
        let columns = WIDTH - WIDTH * (count - 1) / count;
        let sent = &report["devices"][count as usize - 1]["sent_bytes"];
        assert_eq!(*sent, columns * HEIGHT * (2 * (4 + 8) + 8 + 8 + 4 + 8 + 16));
    }
}

#[test]
fn the_frame_is_exported_and_held_to_a_budget() {
    let sandbox = square();
    let render = [
        &["render", "project", "-o", "out.png", "--graph=frame.dot"],
        &SMALL[..],
    ]
    .concat();

    sandbox.json(&[&render[..], &["--budget=1MiB"]].concat());
    let dot = std::fs::read_to_string(sandbox.path("frame.dot")).unwrap();
    assert!(
        dot.starts_with("digraph") && dot.contains("label=\"lighting\\nCPU"),
        "{dot}"
    );

    let output = sandbox.run(&[&render[..], &["--budget=64KiB"]].concat());
    let said = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1));
    assert!(said.contains("and the budget is 65536"), "{said}");
}

#[test]
fn texels_that_a_compute_shader_leaves_alone_are_zero() {
    let sandbox = square();
    sandbox.write("fx.hlsl", SHADERS);
    sandbox.write(
        "post.graph",
        "[[pass]]\nshader='fx.hlsl#cs_edges'\nread=['radiance','depth']\nwrite=['left']\n\
         threads=[32,64,1]",
    );

    let picture = render(
        &sandbox,
        &["--size=64x64", "--sky=1,1,1", "--without=bloom"],
    );
    for (x, _, pixel) in picture.enumerate_pixels() {
        assert_eq!(pixel.0 == [0; 3], x >= 32, "column {x}");
    }
}
