//! Stacks of layers: their energy, their formulas and their sampling.

use std::f32::consts::PI;

use alcedo_formats::material::LayerKind::{
    self, Conductor, Dielectric, Diffuse, DiffuseTransmission, Sheen, Transmission,
};
use alcedo_formats::material::{
    Anisotropy, BakedShader, Iridescence, Layer, Material, Scalar, Stack, Volume,
};
use alcedo_formats::shader::Shader;
use alcedo_runtime::renderer::Pass;
use glam::{Vec2, Vec3};

use crate::studio::{
    STUDIO, Set, Shot, assert_near, flat_view, lambert, layer, shoot, stacked, without,
};

const WHITE: [f32; 3] = [1.0; 3];

/// Tiles are this many to a side, and this many pixels wide.
const GRID: usize = 8;

fn tile_center(index: usize) -> Vec2 {
    let cell = Vec2::new((index % GRID) as f32, (index / GRID) as f32);

    (2.0 * cell + 1.0) / GRID as f32 - 1.0
}

/// Each material is turned by some degrees, and fills one tile of the picture.
fn tiles(mut set: Set, materials: &[(Material, f32)]) -> Shot {
    let half = 1.0 / GRID as f32;
    for (index, (material, degrees)) in materials.iter().enumerate() {
        let size = [half / degrees.to_radians().cos(), half];
        set.add(tile_center(index).extend(0.0), size, *degrees, material);
    }

    let alone = [Pass::Gtao, Pass::Reflections, Pass::Shadows];
    shoot(
        &set.load(),
        &[alone
            .into_iter()
            .fold(flat_view((GRID * GRID) as u32), without)],
    )
}

fn tile_mean(shot: &Shot, index: usize) -> Vec3 {
    let is_inside =
        |place: Vec2| (place - tile_center(index)).abs().max_element() < 1.0 / GRID as f32;

    shot.places()
        .filter(|it| is_inside(it.0))
        .map(|it| it.1)
        .sum::<Vec3>()
        / (GRID * GRID) as f32
}

fn stretched(mut layer: Layer, strength: f32, rotation: f32) -> Layer {
    layer.anisotropy = Some(Anisotropy::new(strength, rotation, None));
    layer
}

fn filmed(mut layer: Layer, ior: f32, nanometres: f32) -> Layer {
    let [weight, thickness] = [1.0, nanometres].map(Scalar::constant);

    layer.iridescence = Some(Iridescence::new(weight, ior, thickness));
    layer
}

fn blended(mut under: Material, over: Material, weight: f32) -> Material {
    under.stacks.extend(over.stacks);
    under.stacks.last_mut().unwrap().weight = Scalar::constant(weight);
    under
}

/// Every other one absorbs nothing. Each has an angle to be seen from.
fn random_materials(seed: u64) -> Vec<(Material, f32)> {
    const KINDS: [LayerKind; 6] = [
        Dielectric,
        Sheen,
        Diffuse,
        Conductor,
        Transmission,
        DiffuseTransmission,
    ];

    let mut random = fastrand::Rng::with_seed(seed);
    let mut material = |is_lossless: bool| {
        let stacks = (0..random.usize(1..=3)).map(|_| {
            let count = random.usize(1..=4);
            let layers = (1..=count).map(|place| {
                let kind = KINDS[random.usize(if place == count { 2..6 } else { 0..6 })];
                let color = if is_lossless {
                    WHITE
                } else {
                    [0; 3].map(|_| random.f32().sqrt())
                };

                let mut layer = layer(kind, color, random.f32());
                layer.weight = Scalar::constant(if place == count {
                    1.0
                } else {
                    random.f32().sqrt()
                });
                layer.ior = 1.0 + 2.0 * random.f32();
                match (kind, random.u8(..4)) {
                    (Dielectric | Conductor, 0) => {
                        stretched(layer, random.f32(), PI * random.f32())
                    }
                    (Dielectric | Conductor, 1) => filmed(layer, 1.3, 800.0 * random.f32()),
                    _ => layer,
                }
            });

            let mut stack = Stack::new(layers.collect());
            stack.weight = Scalar::constant(random.f32());
            stack
        });

        let mut material = Material::default();
        material.stacks = stacks.collect();
        (material, 85.0 * random.f32())
    };

    (0..GRID * GRID)
        .map(|index| material(index % 2 == 0))
        .collect()
}

/// What probe.hlsl measures of each material.
fn probe(mut materials: Vec<(Material, f32)>) -> Vec<Vec3> {
    let (set, shaders, entry) = (Set::new([0.0; 3]), &STUDIO.shaders, "ps_forward_1");
    let digest = shaders
        .find(&format!("probe.hlsl#{entry}"))
        .unwrap()
        .unwrap()
        .digest;
    let probe: Shader = shaders.node(digest).unwrap();
    set.cas.put(&shaders.blob(probe.spirv).unwrap()).unwrap();
    let shader = set.cas.put_node(&probe).unwrap();

    for (material, _) in &mut materials {
        // A layer that nothing meets keeps even a plain material from the G-buffer's own shader.
        material.stacks[0].layers.push(layer(Sheen, [0.0; 3], 1.0));
        material.shaders = vec![BakedShader::new(entry.into(), shader)];
    }

    let shot = tiles(set, &materials);
    (0..materials.len())
        .map(|index| tile_mean(&shot, index))
        .collect()
}

#[test]
fn under_a_white_sky_no_stack_gains_light_and_a_lossless_one_vanishes() {
    for seed in 0..3 {
        let materials = random_materials(seed);

        // Frosted tiles blur their neighbours in, so the two kinds are drawn apart.
        let [lossless, lossy] = [0, 1].map(|first| {
            let own = Vec::from_iter(materials[first..].iter().step_by(2).cloned());
            let shot = tiles(Set::new(WHITE), &own);

            assert!(shot.values.iter().all(|it| it.max_element() < 1.002));
            shot
        });

        for index in 0..materials.len() / 2 {
            assert_near(tile_mean(&lossless, index), WHITE, 0.005);
            assert!(tile_mean(&lossy, index).min_element() < 0.999);
        }
    }
}

#[test]
fn sampled_paths_keep_the_albedo_of_any_stack() {
    let mut materials = random_materials(3);
    for kind in [Conductor, Transmission] {
        for (slot, degrees) in [0.0, 60.0, 84.0].into_iter().enumerate() {
            let rough = layer(kind, WHITE, 1.0 - 0.2 * slot as f32);
            materials[2 * slot + 6 * usize::from(kind == Conductor)] = (stacked([rough]), degrees);
        }
    }
    for (slot, (turn, degrees)) in [(0.0, 0.0), (0.0, 75.0), (PI / 2.0, 75.0), (0.8, 50.0)]
        .into_iter()
        .enumerate()
    {
        materials[12 + 2 * slot] = (
            stacked([stretched(layer(Conductor, WHITE, 0.3), 1.0, turn)]),
            degrees,
        );
    }

    let measured = probe(materials.clone());
    let is_off = |(index, it): &(usize, &Vec3)| {
        (it.x - it.z).abs() > 0.01 || index % 2 == 0 && (it.x - 1.0).abs() > 0.01
    };
    let wrong = Vec::from_iter(measured.iter().enumerate().filter(is_off));
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn each_lobe_is_sampled_with_the_density_that_it_reports() {
    let mut solid = layer(Transmission, WHITE, 0.8);
    solid.volume = Some(Volume::new(Scalar::constant(1.0)));

    let kinds = [
        Diffuse,
        Conductor,
        Dielectric,
        Sheen,
        Transmission,
        DiffuseTransmission,
    ];
    let mut lobes = Vec::from(kinds.map(|kind| layer(kind, [0.9, 0.6, 0.3], 0.6)));
    lobes.extend([solid, stretched(layer(Conductor, WHITE, 0.5), 0.7, 0.5)]);

    let views = |lobe: &Layer| [0.0, 40.0, 70.0].map(|degrees| (stacked([lobe.clone()]), degrees));
    for (index, found) in probe(lobes.iter().flat_map(views).collect())
        .into_iter()
        .enumerate()
    {
        assert!(
            found.x > 0.005 && (found.x / found.y - 1.0).abs() < 0.02,
            "{index}: {found}"
        );
    }
}

#[test]
fn fresnel_shares_light_between_layers_and_weights_between_stacks() {
    let [coat, grey] = [layer(Dielectric, WHITE, 0.0), layer(Diffuse, [0.5; 3], 1.0)];
    let (mut diamond, mut half_a_coat) = (coat.clone(), coat.clone());
    (diamond.ior, half_a_coat.weight) = (2.4, Scalar::constant(0.5));

    let over = |reflected: f32, under: f32| reflected + (1.0 - reflected) * under;
    let cases = [
        (
            stacked([coat.clone(), coat.clone(), grey.clone()]),
            0.0,
            over(0.04, over(0.04, 0.5)),
        ),
        (
            stacked([coat.clone(), coat.clone()]),
            70.0,
            over(0.1584, 0.1584),
        ),
        (
            stacked([diamond, grey.clone()]),
            0.0,
            over((1.4_f32 / 3.4).powi(2), 0.5),
        ),
        (stacked([half_a_coat, grey]), 0.0, over(0.02, 0.5)),
        (
            blended(blended(lambert(0.2), lambert(1.0), 0.25), lambert(0.0), 0.5),
            0.0,
            0.2,
        ),
    ];

    let mut materials = Vec::from_iter(cases.iter().map(|it| (it.0.clone(), it.1)));
    let ior = 1.5_f32.sqrt();
    materials.push((stacked([filmed(coat, ior, 549.0 / 4.0 / ior)]), 0.0));
    let shot = tiles(Set::new(WHITE), &materials);

    for (index, (_, _, expected)) in cases.iter().enumerate() {
        assert_near(tile_mean(&shot, index), [*expected; 3], 0.004);
    }

    // A quarter of a wave of green, at the root of the glass's index, is an anti-reflection coating.
    let film = tile_mean(&shot, cases.len());
    assert!(film.y < 0.001 && film.z > 3.0 * film.y, "{film}");
}

#[test]
fn grooves_sheen_and_leaves_follow_their_formulas_in_sunlight() {
    let sine = 0.3_f32;
    let to_sun = Vec3::new((2.0 * sine.asin()).sin(), 0.0, (2.0 * sine.asin()).cos());
    let metal = layer(Conductor, WHITE, 0.3);
    let layers = [
        stretched(metal.clone(), 0.5, 0.0),
        stretched(metal, 0.5, PI / 2.0),
        layer(Sheen, WHITE, 0.8),
        layer(DiffuseTransmission, [0.5; 3], 1.0),
    ];

    let mut set = Set::new([0.0; 3]);
    set.sun(to_sun, 1.0).sun(Vec3::NEG_Z, 1.0);
    let shot = tiles(set, &layers.map(|layer| (stacked([layer]), 0.0)));

    // KHR_materials_anisotropy. Later bounces add a little.
    let (wide, narrow) = (0.09 + 0.91 * 0.25, 0.09);
    for (index, along) in [(0, wide), (1, narrow)] {
        let facets =
            1.0 / (PI * wide * narrow * ((sine / along).powi(2) + 1.0 - sine * sine).powi(2));
        let one_bounce = facets * 0.5 * to_sun.z / (to_sun.z + (along * to_sun.x).hypot(to_sun.z));

        let gain = tile_mean(&shot, index).x / one_bounce;
        assert!((1.0..1.12).contains(&gain), "{gain}");
    }

    // KHR_materials_sheen, with Ashikhmin's visibility, which head on is a quarter.
    let charlie = (2.0 + 1.0 / 0.64) * sine.powf(1.0 / 0.64) / (2.0 * PI);
    assert_near(tile_mean(&shot, 2), [charlie / 4.0 * to_sun.z; 3], 2e-4);
    assert_near(tile_mean(&shot, 3), [0.5 / PI; 3], 0.001);
}

#[test]
fn the_gbuffers_shader_agrees_with_the_general_one() {
    let core = |index: usize| {
        let (color, roughness) = ([0.8, 0.4, 0.1], 0.3 + 0.1 * (index % 8) as f32);
        let plastic = stacked([
            layer(Dielectric, WHITE, roughness),
            layer(Diffuse, color, 1.0),
        ]);

        blended(
            plastic,
            stacked([layer(Conductor, color, roughness)]),
            0.1 + index as f32 / 20.0,
        )
    };

    // A layer that nothing meets changes only which shader draws the material.
    let [baked, general] = [None, Some(layer(Sheen, WHITE, 1.0))].map(|hidden| {
        let mut set = Set::new([0.2; 3]);
        for index in 0..16 {
            let (mut material, degrees) = (core(index), 4.0 * index as f32);
            material.stacks[0].layers.extend(hidden.clone());
            set.add(
                tile_center(4 * index).extend(0.0),
                [0.1; 2],
                degrees,
                &material,
            );
        }

        shoot(
            &set.sun(Vec3::new(0.3, 0.5, 0.8), 1.0).load(),
            &[flat_view(64)],
        )
    });
    let is_general = |shot: &Shot| shot.passes.iter().any(|name| name == "layers");
    assert!(!is_general(&baked) && is_general(&general));
    assert!(
        baked.distance(&general) < 0.005,
        "{}",
        baked.distance(&general)
    );
}
