use alcedo_engine::decode_text;

#[test]
fn every_usual_encoding_and_line_ending_gives_the_same_text() {
    let utf16 =
        |text: &str, unit: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(unit));
    let forms = [
        "a é\nb".into(),
        "\u{feff}a é\r\nb".into(),
        "a é\rb\x1a".into(),
        b"a \xe9\nb".to_vec(),
        utf16("\u{feff}a é\r\nb", u16::to_le_bytes),
        utf16("\u{feff}a é\nb", u16::to_be_bytes),
        utf16("a é\nb", u16::to_le_bytes),
        "\u{feff}a é\nb"
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect(),
    ];

    for bytes in forms {
        assert_eq!(decode_text(&bytes).as_deref(), Ok("a é\nb"), "{bytes:?}");
    }
}

#[test]
fn binary_and_truncated_text_are_refused() {
    assert!(decode_text(b"\x89PNG\0\0\0\rIHDR").is_err());
    assert!(decode_text(b"\xff\xfea\0b").is_err());
}
