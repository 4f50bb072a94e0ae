use alcedo_engine::{Failure, decode_text, decode_text_or_warn, parse_toml, printable};
use serde::de::IgnoredAny;

use crate::toy::{Bench, lines};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn every_usual_encoding_and_line_ending_gives_the_same_text() {
    let forms = [
        "a é\nb".into(),
        "\u{feff}a é\r\nb".into(),
        "a é\rb\x1a".into(),
        utf16("\u{feff}a é\r\nb", u16::to_le_bytes),
        utf16("\u{feff}a é\nb", u16::to_be_bytes),
    ];

    for bytes in forms {
        assert_eq!(decode_text(&bytes).as_deref(), Ok("a é\nb"), "{bytes:?}");
    }
}

#[test]
fn any_other_encoding_is_named_with_its_line() {
    for (bytes, cause) in [
        (b"a\nb \xe9".to_vec(), "line 2 is not UTF-8"),
        (b"\xff\xfea\0b".to_vec(), "line 1 is not UTF-16LE"),
        (utf16("ab", u16::to_le_bytes), "line 1 holds a NUL"),
        (b"\x89PNG\0\0\0\rIHDR".to_vec(), "not a text file"),
    ] {
        let failure = decode_text(&bytes).unwrap_err();
        assert!(failure.message().contains(cause), "{failure}");
    }

    let mut warning = String::new();
    let text = decode_text_or_warn(b"x = 1 # \xa9", |it| warning = it);
    assert_eq!(text.as_deref(), Ok("x = 1 # \u{fffd}"));
    assert_eq!(warning, "line 1 is not UTF-8; save the file as UTF-8");
}

#[test]
fn toml_that_would_fill_the_memory_is_refused_before_it_is_parsed() {
    let parse = |text: String| parse_toml::<IgnoredAny>(&text).map(drop);
    let over = |limit: &str| {
        Err(Failure::new(format!(
            "it is over the limit of {limit} for one TOML file"
        )))
    };

    let inline = format!("a = [{}]", "{b=1},".repeat(300_000));
    let dotted = String::from_iter((0..30_000).map(|n| format!("k{n}.a.a.a.a.a.a.a.a.a=1\n")));
    assert_eq!(parse(inline), over("262144 tables"));
    assert_eq!(parse(dotted), over("262144 tables"));
    assert_eq!(
        parse(format!("a = [{}]", "1,".repeat(2_100_000))),
        over("2097152 values")
    );

    // The dots of numbers and the brackets in texts make no tables.
    assert_eq!(
        parse(format!("a = [{}]", "1.5,'{[',".repeat(300_000))),
        Ok(())
    );
}

#[test]
fn a_name_cannot_start_or_turn_a_line() {
    assert_eq!(printable("é\n\u{2028}\u{202e}"), "é\\n\\u{2028}\\u{202e}");

    let bench = Bench::new(&[("a\nerror: b.leaf", "bad")]);
    assert_eq!(
        lines(&bench.build().errors),
        ["a\\nerror: b.leaf: it is bad"]
    );
}
