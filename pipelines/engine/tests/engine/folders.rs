use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::Command;

use alcedo_engine::Settings;

use crate::toy::{Bench, lines};

#[test]
fn a_reference_in_another_case_slash_or_accent_form_is_built_with_a_warning() {
    for reference in [
        "art/CAFÉ 1.leaf",
        "Art\\café 1.leaf",
        "Art/cafe\u{301} 1.leaf",
    ] {
        let bench = Bench::new(&[("Art/café 1.leaf", "a"), ("s.list", reference)]);
        let report = bench.build();

        assert_eq!(bench.shown(&report), "Art/café 1.leaf=A s.list=A");
        assert!(
            lines(&report.warnings)[0].contains("to mean Art/café 1.leaf"),
            "{reference}"
        );
    }
}

#[test]
fn two_inexact_matches_are_an_error_and_an_exact_one_is_not() {
    let bench = Bench::new(&[("ab.leaf", "1"), ("AB.leaf", "2"), ("s.list", "Ab.leaf")]);
    let expected = "s.list: the reference `Ab.leaf` matches both AB.leaf and ab.leaf";
    assert_eq!(lines(&bench.build().errors), [expected]);

    bench.write("s.list", "./AB.leaf");
    let report = bench.build();
    assert!(report.errors.is_empty() && report.warnings.is_empty());
}

#[test]
fn a_reference_may_leave_its_folder_but_not_the_project() {
    let bench = Bench::new(&[("shared/a.leaf", "a"), ("level/s.list", "../shared/a.leaf")]);
    let build = || bench.build_with(&bench.folder("level"), Settings::default());
    assert!(lines(&build().errors)[0].contains("put an alcedo.toml"));

    for mark in ["alcedo.toml", ".git"] {
        bench.write(mark, "");
        assert_eq!(bench.shown(&build()), "../shared/a.leaf=A s.list=A");
        fs::remove_file(bench.path(mark)).unwrap();
    }
}

#[test]
fn a_file_has_one_name_however_a_reference_reaches_it() {
    let bench = Bench::new(&[
        ("alcedo.toml", ""),
        ("x/a.leaf", "a"),
        ("x/s.list", "../x/a.leaf"),
    ]);
    let report = bench.build_with(&bench.folder("x"), Settings::default());

    assert_eq!(bench.shown(&report), "a.leaf=A s.list=A");
    assert_eq!(report.warnings, []);
}

#[test]
fn absolute_paths_and_links_do_not_lead_a_reference_out_of_the_project() {
    let bench = Bench::new(&[("../outside.txt", "private")]);
    symlink("../outside.txt", bench.path("link.txt")).unwrap();
    let absolute = bench.path("../outside.txt").display().to_string();

    for (reference, why) in [
        ("link.txt", "out of the project"),
        (&absolute, "not a relative"),
        ("C:\\a", "not a relative"),
    ] {
        bench.write("s.list", reference);
        assert!(lines(&bench.build().errors)[0].contains(why), "{reference}");
    }
}

#[test]
fn linked_folders_are_built_and_loops_end() {
    let bench = Bench::new(&[
        ("../art/a.leaf", "a"),
        ("../art/s.list", "a.leaf"),
        ("d/b.leaf", "b"),
    ]);
    symlink("../art", bench.path("art")).unwrap();
    symlink("..", bench.path("d/up")).unwrap();
    symlink("../..", bench.path("d/further")).unwrap();
    symlink("self.leaf", bench.path("self.leaf")).unwrap();

    let report = bench.build();
    assert_eq!(bench.shown(&report), "art/a.leaf=A art/s.list=A d/b.leaf=B");
    assert!(matches!(&report.errors[..], [only] if only.source.as_str() == "self.leaf"));
}

#[test]
fn hidden_and_ignored_files_are_built_only_when_used() {
    let bench = Bench::new(&[
        (".alcedoignore", "\u{feff}old/\r\n*.wip.leaf\r\n"),
        ("._a.leaf", "bad"),
        ("old/b.leaf", "b"),
        ("old/c.leaf", "bad"),
        ("d/.alcedoignore", "!keep.wip.leaf"),
        ("d/keep.wip.leaf", "k"),
        ("d/x.wip.leaf", "bad"),
        ("s.list", "old/b.leaf"),
    ]);
    let report = bench.build();

    assert_eq!(
        bench.shown(&report),
        "d/keep.wip.leaf=K old/b.leaf=B s.list=B"
    );
    assert_eq!(report.errors, []);
}

#[test]
fn a_pipe_or_a_name_that_is_not_unicode_fails_alone() {
    let bench = Bench::new(&[("a.leaf", "a")]);
    assert!(
        Command::new("mkfifo")
            .arg(bench.path("pipe.leaf"))
            .status()
            .unwrap()
            .success()
    );
    fs::write(bench.path("").join(OsStr::from_bytes(b"caf\xe9.leaf")), "b").unwrap();

    let report = bench.build();
    assert_eq!(bench.shown(&report), "a.leaf=A");
    assert_eq!(
        lines(&report.errors),
        [
            "caf\u{fffd}.leaf: the name is not valid Unicode; rename it",
            "pipe.leaf: it is not a regular file"
        ]
    );
}
