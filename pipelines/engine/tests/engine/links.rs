//! Links, ignore files and hidden files: what is listed, read and sent.

use std::fs;
use std::os::unix::fs::symlink;

use alcedo_engine::{Report, Settings};

use crate::toy::{Bench, lines};

fn build_confined(bench: &Bench, path: &str) -> Report {
    let folder = bench.folder(path);
    folder.confine();

    bench.build_with(&folder, Settings::default())
}

#[test]
fn folders_that_all_link_to_each_other_are_listed_one_link_deep() {
    let bench = Bench::new(&[]);
    for (from, to) in (0..9).flat_map(|from| (0..9).map(move |to| (from, to))) {
        bench.write(&format!("{from}/a.leaf"), "a");
        symlink(format!("../{to}"), bench.path(&format!("{from}/to{to}"))).unwrap();
    }

    let report = bench.build();
    assert_eq!((report.assets.len(), report.errors), (9 + 9 * 8, vec![]));
}

#[test]
fn links_inside_linked_folders_are_followed_until_they_multiply_past_the_limit() {
    let bench = Bench::new(&[("v3/a.leaf", "a"), ("shared/b.leaf", "b")]);
    symlink("v3", bench.path("current")).unwrap();
    symlink("../shared", bench.path("v3/more")).unwrap();
    assert!(
        bench
            .shown(&bench.build())
            .contains("current/more/b.leaf=B")
    );

    let bench = Bench::new(&[]);
    for (level, link) in (0..30).flat_map(|level| (0..20).map(move |link| (level, link))) {
        fs::create_dir_all(bench.path(&format!("../{level}"))).unwrap();
        let place = bench.path(&format!("../{level}/{link}"));
        symlink(format!("../{}", level + 1), place).unwrap();
    }
    symlink("../0", bench.path("in")).unwrap();
    assert!(lines(&bench.build().errors)[0].contains("branch over 4096 ways"));
}

#[test]
fn the_other_lines_of_a_flawed_ignore_file_hold() {
    let appended = Vec::from_iter("b.leaf\r\n".encode_utf16().flat_map(u16::to_le_bytes));

    for (bytes, flaw) in [
        (b"a.leaf\n\0\nb.leaf".to_vec(), "line 2 holds a NUL"),
        ([b"a.leaf\n", &appended[..]].concat(), "line 2 holds a NUL"),
        (b"a.leaf\n# \xe9\nb.leaf".to_vec(), "line 2 is not UTF-8"),
        (b"a.leaf\n{x\nb.leaf".to_vec(), "line 2 is left out"),
    ] {
        let bench = Bench::new(&[("a.leaf", "bad"), ("b.leaf", "bad"), ("c.leaf", "c")]);
        fs::write(bench.path(".alcedoignore"), bytes).unwrap();

        let report = bench.build();
        assert_eq!(
            (bench.shown(&report), report.errors),
            ("c.leaf=C".into(), vec![])
        );
        assert!(lines(&report.warnings)[0].starts_with(&format!(".alcedoignore: {flaw}")));
    }
}

#[test]
fn no_source_reads_a_hidden_file_that_is_no_asset() {
    let bench = Bench::new(&[
        (".env", "key"),
        (".git/config", "key"),
        (".art/a.leaf", "a"),
    ]);
    symlink(".env", bench.path("link.txt")).unwrap();
    symlink(".git", bench.path("linked")).unwrap();

    for reference in [".env", ".ENV", ".git/config", "link.txt", "linked/config"] {
        bench.write("s.list", reference);
        assert!(
            lines(&bench.build().errors)[0].contains("may hold secrets"),
            "{reference}"
        );
    }

    bench.write("s.list", ".art/a.leaf");
    assert_eq!(bench.build().errors, []);
}

#[test]
fn a_confined_folder_offers_nothing_that_is_outside_the_project_or_hidden() {
    let bench = Bench::new(&[
        ("../outside/a.leaf", "private"),
        (".art/b.leaf", "private"),
        ("own.leaf", "own"),
        ("s.list", ".art/b.leaf"),
    ]);
    for (target, link) in [
        ("../outside/a.leaf", "file.leaf"),
        ("../outside", "folder"),
        (".art/b.leaf", "hidden.leaf"),
        (".art", "shown"),
        ("own.leaf", "twin.leaf"),
    ] {
        symlink(target, bench.path(link)).unwrap();
    }

    // The index of a local build must not vouch for them.
    std::thread::sleep(std::time::Duration::from_millis(30));
    assert_eq!(bench.build().errors, []);

    let report = build_confined(&bench, "");
    assert_eq!(bench.shown(&report), "own.leaf=OWN twin.leaf=OWN");
    let failed = report.errors.iter().map(|it| it.source.as_str());
    assert!(failed.eq([
        "file.leaf",
        "folder/a.leaf",
        "hidden.leaf",
        "s.list",
        "shown/b.leaf"
    ]));

    // A hidden folder that is itself built hides nothing.
    assert_eq!(
        bench.shown(&build_confined(&bench, ".art")),
        "b.leaf=PRIVATE"
    );
}
