use alcedo_cas::{Digest, Format, Link};
use alcedo_formats::material::*;

#[test]
fn a_metal_over_a_dielectric_reads_as_metallic_roughness() {
    let texture = Digest::of(b"metal mask");
    let metallic = Scalar::new(0.8, Some(TextureRef::new(texture)), Channel::B);

    let mut diffuse = Layer::new(LayerKind::Diffuse);
    diffuse.color = Color::constant([0.1, 0.2, 0.3]);
    let mut gloss = Layer::new(LayerKind::Dielectric);
    gloss.roughness = Scalar::constant(0.25);

    let mut material = Material::default();
    material.stacks[0].weight = metallic;
    material.stacks.insert(0, Stack::new(vec![gloss, diffuse]));

    let view = material.metallic_roughness();
    assert_eq!(view.base_color.factor, [0.1, 0.2, 0.3]);
    assert_eq!(view.roughness.as_constant(), Some(0.25));
    assert_eq!(view.metallic, metallic);
    assert_eq!(material.links(), [Link::Node(texture)]);
}
