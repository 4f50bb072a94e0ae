use alcedo_engine::Settings;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::toy::{Bench, lines};

const CONFIG: &str = r#"[toy]
suffix = "-all"

[target.phone.toy]
suffix = "-phone"

[[rule]]
match = ["ui/", "*_hud.leaf"]
toy.suffix = "-ui"

[[rule]]
match = "ui/b.leaf"
target = "phone"
toy = { suffix = "-both" }
"#;

fn bench() -> Bench {
    Bench::new(&[
        ("alcedo.toml", CONFIG),
        ("a.leaf", "a"),
        ("UI/b.leaf", "b"),
        ("x/c_hud.leaf", "c"),
    ])
}

fn for_target(name: &str) -> Settings {
    let mut settings = Settings::default();
    settings.target = Some(name.to_owned());

    settings
}

#[test]
fn a_rule_overrides_a_target_which_overrides_the_project() {
    let bench = bench();
    assert_eq!(
        bench.shown(&bench.build()),
        "UI/b.leaf=B-ui a.leaf=A-all x/c_hud.leaf=C-ui"
    );

    let phone = bench.build_with(&bench.folder(""), for_target("phone"));
    assert_eq!(
        bench.shown(&phone),
        "UI/b.leaf=B-both a.leaf=A-phone x/c_hud.leaf=C-ui"
    );
    assert_eq!((phone.built, phone.cached), (2, 1));
}

#[test]
fn globs_start_at_the_config_whichever_folder_is_built() {
    let bench = bench();

    for path in ["UI", "UI/b.leaf"] {
        let report = bench.build_with(&bench.folder(path), Settings::default());
        assert_eq!(bench.shown(&report), "b.leaf=B-ui");
    }
}

#[test]
fn a_mistake_is_given_its_line_and_the_nearest_key_and_nothing_is_built() {
    let bench = bench();
    let cases = [
        (
            "[toy]",
            "[tyo]",
            "alcedo.toml:1:2: unknown key `tyo`; did you mean `toy`?",
        ),
        (
            "toy.suffix = \"-ui",
            "toy.sufix = \"-ui",
            ":9:5: unknown key `sufix`; did you mean `suffix`?",
        ),
        ("suffix = \"-phone\"", "suffix = 3", ":5:10: invalid type"),
        (
            "match = \"ui",
            "mach = \"ui",
            ":12:1: unknown key `mach`; did you mean `match`?",
        ),
        (
            "= \"phone\"",
            "= \"fone\"",
            ":13:10: unknown target `fone`; did you mean `phone`?",
        ),
        ("\"ui/\"", "\"ui/[\"", ":8:9: error parsing glob"),
    ];

    for (right, wrong, expected) in cases {
        bench.write("alcedo.toml", &CONFIG.replace(right, wrong));
        let report = bench.build();

        assert!(
            lines(&report.errors)[0].contains(expected),
            "{:?}",
            report.errors
        );
        assert_eq!((report.root, report.built), (None, 0));
    }
}

#[test]
fn a_stray_byte_spoils_nothing_else_and_is_warned_of() {
    let bench = Bench::new(&[("a.leaf", "a")]);
    let config = ["toy.suffix = 'é'\n# ".as_bytes(), b"\xff"].concat();
    std::fs::write(bench.path("alcedo.toml"), config).unwrap();

    let report = bench.build();
    assert_eq!(bench.shown(&report), "a.leaf=Aé");
    assert!(lines(&report.warnings)[0].starts_with("alcedo.toml: line 2 is not UTF-8"));
}

#[test]
fn an_unknown_target_is_an_error() {
    let bench = bench();
    let report = bench.build_with(&bench.folder(""), for_target("phnoe"));

    assert!(lines(&report.errors)[0].contains("did you mean `phone`?"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(3), ..Default::default() })]

    #[test]
    fn a_mutated_config_builds_or_is_blamed(
        edits in prop::collection::vec((0..CONFIG.len() - 8, "[\\[\\]{}=.\"*é\n\\\\]{0,2}"), 1..4)
    ) {
        let mut text = CONFIG.to_owned();
        for (at, with) in edits {
            text.replace_range(text.floor_char_boundary(at)..text.ceil_char_boundary(at + 1), &with);
        }

        let files = [("alcedo.toml", text.as_str()), ("a.leaf", "a")];
        let report = Bench::new(&[]).engine.build_files(files, Settings::default()).unwrap();
        match &report.errors[..] {
            [] => prop_assert_eq!(report.assets.len(), 1),
            [error] => prop_assert!(error.source.as_str() == "alcedo.toml" && error.position.is_some()),
            more => panic!("{more:?}"),
        }
    }
}
