use crate::Camera;

/// All that decides a picture, beside the world.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// Where it is taken from.
    pub camera: Camera,
    /// Its width and height in pixels.
    pub size: [u32; 2],
    /// Stops of brightness above what the world's lights call for.
    pub exposure: f32,
}

impl View {
    /// A view at the metered exposure.
    pub fn new(camera: Camera, size: [u32; 2]) -> Self {
        Self {
            camera,
            size,
            exposure: 0.0,
        }
    }
}
