use alcedo_cas::{Digest, Format};
use alcedo_formats::shader::{Binding, BindingKind, Shader, Stage};

#[test]
fn a_shader_of_version_1_keeps_its_table() {
    // The fields of that version, in their order.
    let (spirv, none) = (Digest::of(b"code"), None::<Digest>);
    let rows = vec![(
        "paint",
        BindingKind::Texture,
        [2, 1, 1, 1002_u32],
        Some(3_u32),
        false,
    )];
    let first = (
        Stage::Compute,
        "blur",
        spirv,
        none,
        none,
        rows,
        true,
        Some([8_u32, 4, 1]),
    );

    let mut paint = Binding::new("paint", BindingKind::Texture, 2, 1);
    (paint.binding, paint.count) = (1002, Some(3));
    let mut expected = Shader::new(Stage::Compute, "blur", spirv);
    expected.bindings.push(paint);
    (expected.push_constants, expected.threads) = (true, Some([8, 4, 1]));

    let payload = postcard::to_stdvec(&first).unwrap();
    assert_eq!(Shader::migrate(1, &payload), Some(expected));
}
