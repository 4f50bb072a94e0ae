//! The procedural sky, drawn into the same form as a built one. It runs once for a root of shaders.

use alcedo_gpu::{Format, TextureDesc};
use alcedo_graph::Graph;
use glam::Vec3;

use crate::lights::LightData;
use crate::program::{Program, Programs, Run};
use crate::resident::SkyMap;

/// Above and to the left of the camera that frames a scene.
const TO_SUN: Vec3 = Vec3::new(-0.6, 0.64, 0.48);
const SUN_LUX: Vec3 = Vec3::new(3.4, 3.05, 2.55);

/// Near enough for metering.
pub(crate) const MEAN_RADIANCE: f32 = 0.5;

pub(super) const SPECULAR: Program = Program::Compute("daylight.hlsl#cs_specular");
pub(super) const HARMONICS: Program = Program::Compute("daylight.hlsl#cs_harmonics");

pub(crate) fn sun() -> LightData {
    LightData::distant(TO_SUN, SUN_LUX)
}

pub(crate) fn desc() -> TextureDesc {
    let face = TextureDesc::new(Format::Rgba16Float, [128; 2]);

    face.mips(6).cube().writable()
}

pub(crate) fn daylight(graph: &mut Graph<'_>, programs: &Programs, sky: &SkyMap) {
    let mut specular = graph.import("daylight", *sky.specular);
    let mut harmonics = graph.import("daylight harmonics", *sky.harmonics);
    let desc = desc();

    for mip in 0..desc.mips {
        let roughness = mip as f32 / (desc.mips - 1) as f32;
        let [width, height] = desc.mip_size(mip);

        graph
            .pass("daylight specular")
            .constants(&TO_SUN.extend(roughness))
            .write_mip(&mut specular, mip)
            .run(&programs[SPECULAR], [width, height, desc.layers()]);
    }

    graph
        .pass("daylight harmonics")
        .constants(&TO_SUN)
        .write(&mut harmonics)
        .run(&programs[HARMONICS], [SkyMap::HARMONICS, 1, 1]);
}
