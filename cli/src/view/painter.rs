//! egui, drawn on the renderer's own canvas.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Duration;

use alcedo_cas::Digest;
use alcedo_runtime::gpu::{Format, Handle, Owned, Texture, TextureDesc};
use alcedo_runtime::renderer::{Canvas, Patch};
use alcedo_runtime::{Gpu, Snapshot};
use anyhow::Result;
use egui::epaint::{ClippedPrimitive, ClippedShape, ImageData, ImageDelta, Primitive};
use egui::{
    Color32, ColorImage, FontDefinitions, FontFamily, PlatformOutput, Shape, TextureId, Theme, Ui,
    ViewportId,
};
use serde_json::{Value, json};
use winit::window::Window;

use crate::console;
use crate::outputs::write_file;

/// Every Vulkan device has textures of this size.
const MAX_TEXTURE_SIDE: usize = 4096;

const ACCENT: Color32 = Color32::from_rgb(0x12, 0x6e, 0x96);

pub(super) struct Painter {
    context: egui::Context,
    shapes: Vec<ClippedShape>,
    /// egui's own, each with its copy on the GPU if that is current.
    images: HashMap<TextureId, (ColorImage, Option<Owned<Texture>>)>,
    /// Those that egui has done with, but that `shapes` may still show.
    retired: Vec<TextureId>,
    /// The root of shaders that was last tried, and the last canvas that one gave.
    canvas: (Option<Digest>, Option<Canvas>),
    /// The file of `--labels`, and what is in it.
    labels: Option<(PathBuf, Vec<Value>)>,
}

impl Painter {
    pub(super) fn new(labels: Option<PathBuf>) -> Self {
        let context = egui::Context::default();

        context.set_fonts(fonts());
        context.set_theme(Theme::Dark);
        context.global_style_mut(|style| {
            // Each frame of an animation may also be a frame of the scene.
            style.animation_time = 0.0;
            style.interaction.selectable_labels = false;
            style.visuals.error_fg_color = Color32::from_rgb(255, 110, 100);
            style.visuals.selection.bg_fill = ACCENT;
            style.visuals.selection.stroke.color = Color32::WHITE;
            style.visuals.widgets.noninteractive.fg_stroke.color = Color32::from_gray(190);
            style.visuals.widgets.inactive.fg_stroke.color = Color32::from_gray(215);
        });

        Self {
            context,
            shapes: Vec::new(),
            images: HashMap::new(),
            retired: Vec::new(),
            canvas: (None, None),
            labels: labels.map(|file| (file, Vec::new())),
        }
    }

    pub(super) fn input(&self, window: &Window) -> egui_winit::State {
        let (context, scale) = (self.context.clone(), Some(window.scale_factor() as f32));

        egui_winit::State::new(
            context,
            ViewportId::ROOT,
            window,
            scale,
            None,
            Some(MAX_TEXTURE_SIDE),
        )
    }

    /// Whether keys are for a field or a menu.
    pub(super) fn has_keyboard(&self) -> bool {
        self.context.egui_wants_keyboard_input() || egui::Popup::is_any_open(&self.context)
    }

    /// Lays the interface out. Also returns how long it stays right with no input.
    pub(super) fn run(
        &mut self,
        input: egui::RawInput,
        ui: impl FnMut(&mut Ui),
    ) -> (PlatformOutput, Duration) {
        for id in self.retired.drain(..) {
            self.images.remove(&id);
        }

        let mut output = self.context.run_ui(input, ui);
        self.retired.extend(output.textures_delta.free.drain());
        for (id, deltas) in output.textures_delta.set.drain() {
            deltas.into_iter().for_each(|delta| self.update(id, delta));
        }

        let delays = output.viewport_output.values().map(|it| it.repaint_delay);
        self.shapes = output.shapes;
        (
            output.platform_output,
            delays.min().unwrap_or(Duration::MAX),
        )
    }

    fn update(&mut self, id: TextureId, delta: ImageDelta) {
        let ImageData::Color(part) = delta.image;

        let Some(([left, top], (image, copy))) = delta.pos.zip(self.images.get_mut(&id)) else {
            self.images.insert(id, ((*part).clone(), None));
            return;
        };

        let width = image.width();
        for (y, row) in part.pixels().chunks(part.width().max(1)).enumerate() {
            image.pixels_mut()[(top + y) * width + left..][..row.len()].copy_from_slice(row);
        }
        *copy = None;
    }

    pub(super) fn forget_devices(&mut self) {
        self.canvas = (None, None);
        self.images.values_mut().for_each(|it| it.1 = None);
    }

    /// Paints what was last laid out, where a user's texture is one of `pictures`. There is nothing
    /// until a root of shaders has given a canvas.
    pub(super) fn paint(
        &mut self,
        gpu: &Gpu,
        shaders: Option<&Snapshot>,
        size: [u32; 2],
        pictures: [Option<Handle<Texture>>; 2],
    ) -> Result<Option<Handle<Texture>>> {
        let primary = gpu
            .devices()
            .first()
            .map_or_else(|| gpu.clone(), |&it| gpu.on(it));

        if let Some(shaders) = shaders.filter(|it| self.canvas.0 != Some(it.root())) {
            self.canvas.0 = Some(shaders.root());
            match Self::rehearsed(&primary, shaders) {
                Ok(canvas) => self.canvas.1 = Some(canvas),
                Err(error) => console::say(format_args!("error: cannot draw panels: {error:#}")),
            }
        }

        for (image, copy) in self.images.values_mut().filter(|it| it.1.is_none()) {
            let desc = TextureDesc::new(Format::Rgba8Unorm, image.resolution().map(|it| it as u32));
            let texels = Vec::from_iter(image.pixels().iter().map(Color32::to_array));
            *copy = Some(primary.create_texture("interface", &desc, &[texels.as_flattened()])?);
        }

        let patches = self.patches(pictures);
        let painted = self.canvas.1.as_mut().map(|it| it.paint(size, &patches));
        Ok(painted.transpose()?)
    }

    /// An edited shader that does not fit its pass fails here, and leaves the last canvas in use.
    fn rehearsed(gpu: &Gpu, shaders: &Snapshot) -> Result<Canvas> {
        let desc = TextureDesc::new(Format::Rgba8Unorm, [1, 1]);
        let texture = gpu.create_texture("rehearsal", &desc, &[&[0; 4]])?;

        let mut patch = Patch::new(*texture);
        (0..3).for_each(|_| patch.corner([0.0; 2], [0.0; 2], [0; 4], [0; 4]));

        let mut canvas = Canvas::new(gpu, shaders)?;
        canvas.paint([1, 1], &[patch])?;
        Ok(canvas)
    }

    fn patches(&self, pictures: [Option<Handle<Texture>>; 2]) -> Vec<Patch> {
        let scale = self.context.pixels_per_point();
        let mut patches: Vec<Patch> = Vec::new();

        for ClippedPrimitive {
            clip_rect,
            primitive,
        } in self.context.tessellate(self.shapes.clone(), scale)
        {
            let Primitive::Mesh(mesh) = primitive else {
                continue;
            };
            let texture = match mesh.texture_id {
                TextureId::User(pane) => pictures[pane as usize],
                own => self
                    .images
                    .get(&own)
                    .and_then(|it| it.1.as_deref().copied()),
            };
            let Some(texture) = texture else {
                continue;
            };

            let same = patches.pop_if(|last| last.texture() == texture);
            let mut patch = same.unwrap_or_else(|| Patch::new(texture));

            let (min, max) = (clip_rect.min, clip_rect.max);
            let clip = [min.x, min.y, max.x, max.y].map(|it| (it * scale).round() as u16);
            for vertex in mesh.indices.iter().map(|&it| mesh.vertices[it as usize]) {
                patch.corner(
                    (vertex.pos * scale).into(),
                    vertex.uv.into(),
                    vertex.color.to_array(),
                    clip,
                );
            }
            patches.push(patch);
        }
        patches
    }

    /// After a failure it does not try again.
    pub(super) fn write_labels(&mut self) -> Result<()> {
        let Some((file, written)) = self.labels.take() else {
            return Ok(());
        };

        let scale = self.context.pixels_per_point();
        let labels = Vec::from_iter(self.shapes.iter().filter_map(|it| label(it, scale)));
        if labels != written {
            write_file(&file, &serde_json::to_vec(&labels)?)?;
        }

        self.labels = Some((file, labels));
        Ok(())
    }
}

/// Only the monospace font has arrows.
fn fonts() -> FontDefinitions {
    let mut fonts = FontDefinitions::default();
    let monospace = fonts.families[&FontFamily::Monospace].clone();

    fonts
        .families
        .entry(FontFamily::Proportional)
        .or_default()
        .extend(monospace);
    fonts
}

fn label(clipped: &ClippedShape, scale: f32) -> Option<Value> {
    let Shape::Text(text) = &clipped.shape else {
        return None;
    };

    let seen = text.visual_bounding_rect().intersect(clipped.clip_rect);
    let [x, y] = <[f32; 2]>::from(seen.center() * scale).map(|it| it.round() as i32);
    seen.is_positive()
        .then(|| json!({ "text": text.galley.text(), "x": x, "y": y }))
}
