//! Cameras, and the lights of `KHR_lights_punctual`.

use std::f32::consts::FRAC_PI_4;

use alcedo_formats::scene::{Camera, Light, LightKind};
use gltf::json::Node;
use gltf::json::camera::Type as Projection;
use gltf::json::extensions::scene::khr_lights_punctual::Type as Shape;

use crate::error::{Result, bail, lookup};
use crate::read::document::{Document, known};

pub(super) fn camera(node: &Node, document: &Document) -> Result<Option<Camera>> {
    let Some(index) = node.camera else {
        return Ok(None);
    };
    let camera = lookup(&document.cameras, index.value(), "camera")?;
    let kind = known(camera.type_, "camera's type")?;

    Ok(Some(
        match (kind, &camera.perspective, &camera.orthographic) {
            (Projection::Perspective, Some(lens), _) => Camera::Perspective {
                vertical_fov: lens.yfov,
                aspect: lens.aspect_ratio.filter(|&aspect| aspect > 0.0),
                near: lens.znear,
                far: lens.zfar,
            },
            (Projection::Orthographic, _, Some(lens)) => Camera::Orthographic {
                half_width: lens.xmag,
                half_height: lens.ymag,
                near: lens.znear,
                far: lens.zfar,
            },
            _ => bail!("camera {index} has no projection of its type"),
        },
    ))
}

pub(super) fn light(node: &Node, document: &Document) -> Result<Option<Light>> {
    let extensions = node.extensions.as_ref();
    let Some(extension) = extensions.and_then(|all| all.khr_lights_punctual.as_ref()) else {
        return Ok(None);
    };

    let source = lookup(&document.lights, extension.light.value(), "light")?;
    let spot = source.spot.as_ref();
    let kind = match known(source.type_, "light's type")? {
        Shape::Directional => LightKind::Directional,
        Shape::Point => LightKind::Point,
        Shape::Spot => LightKind::Spot {
            inner_angle: spot.map_or(0.0, |spot| spot.inner_cone_angle),
            outer_angle: spot.map_or(FRAC_PI_4, |spot| spot.outer_cone_angle),
        },
    };

    let mut light = Light::new(kind, source.color, source.intensity);
    light.range = source.range.filter(|&range| range > 0.0);

    Ok(Some(light))
}
