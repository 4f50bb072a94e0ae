#[path = "../../build/lock_file.rs"]
mod lock_file;

use lock_file::LockFile;

const LOCK: &str = r#"
package = [
    { name = "engine", version = "1.0.0" },
    { name = "pictures", version = "1.0.0", dependencies = ["engine", "image"] },
    { name = "sounds", version = "1.0.0", dependencies = ["engine", "inflate 2.0.0"] },
    { name = "image", version = "0.25.0", checksum = "aa", dependencies = ["inflate 1.0.0"] },
    { name = "inflate", version = "1.0.0", checksum = "bb" },
    { name = "inflate", version = "2.0.0", source = "git+https://example.com/inflate#cc" },
]"#;

fn digests(text: &str) -> [String; 2] {
    let lock = LockFile::parse(text).unwrap();
    assert!(lock.has("engine") && lock.users_of("engine").eq(["pictures", "sounds"]));

    ["pictures", "sounds"].map(|name| lock.digest(|it| it == name))
}

#[test]
fn upgrading_a_library_changes_the_pipelines_that_lead_to_it_and_no_other() {
    let before = digests(LOCK);
    let changed = |old: &str, new: &str| {
        let after = digests(&LOCK.replace(old, new));
        [0, 1].map(|index| after[index] != before[index])
    };

    assert_eq!(changed("0.25.0", "0.25.1"), [true, false]);
    assert_eq!(changed("\"bb\"", "\"be\""), [true, false]);
    assert_eq!(changed("#cc", "#cd"), [false, true]);
}
