//! The material editor. It only saves the material's file, and the picture follows as for any save.

mod fields;
mod inputs;
mod keys;
mod stacks;

use std::fs;
use std::path::{Path, PathBuf};

use alcedo_engine::SourcePath;
use alcedo_gltf::detach_material;
use alcedo_material::override_names;
use anyhow::{Result, anyhow, ensure};
use egui::{Button, ScrollArea, Ui};

use self::fields::Fields;
use super::chooser::chooser;
use super::scene::Outline;
use super::toml_file::TomlFile;
use crate::outputs::write_file;

#[derive(Default)]
pub(super) struct MaterialEditor {
    /// The asset's name.
    chosen: Option<String>,
    file: TomlFile,
    /// Why the last edit was not saved.
    refusal: Option<String>,
}

impl MaterialEditor {
    pub(super) fn choose(&mut self, name: String) {
        (self.chosen, self.refusal) = (Some(name), None);
    }

    /// `folder` is where the project's files are, if they are on this machine.
    pub(super) fn ui(&mut self, ui: &mut Ui, folder: Option<&Path>, outline: &Outline) {
        ui.add_space(4.0);
        ui.strong("Material");

        let title = self
            .chosen
            .as_deref()
            .unwrap_or("Choose one, or click an object");
        if let Some(name) = chooser(ui, title, &outline.materials) {
            self.choose(name);
        }
        if let Some(refusal) = &self.refusal {
            ui.colored_label(ui.visuals().error_fg_color, refusal);
        }

        let outcome = match (self.chosen.clone(), folder) {
            (Some(name), Some(folder)) => self.material(ui, folder, &name, &outline.textures),
            (Some(_), None) => {
                ui.weak("This follows a service. Open the project's folder to edit its materials.");
                Ok(())
            }
            (None, _) => Ok(()),
        };
        if let Err(error) = outcome {
            self.refusal = Some(format!("{error:#}"));
        }
        ui.take_available_space();
    }

    fn material(
        &mut self,
        ui: &mut Ui,
        folder: &Path,
        name: &str,
        textures: &[String],
    ) -> Result<()> {
        let Some((origin, label)) = name.rsplit_once("#material/") else {
            return self.file(ui, folder, &SourcePath::new(name), textures);
        };

        let origin = SourcePath::new(origin);
        let names = override_names(&origin, label);
        let mut candidates = names.iter().map(|it| origin.parent().join(it));

        if let Some(file) = candidates.find_map(|it| find(folder, &it)) {
            return self.file(ui, folder, &file, textures);
        }

        ui.label(format!(
            "This is a part of {}. A copy beside that file, {}, would take its place.",
            origin.file_name(),
            names[0]
        ));
        if ui.button("Edit a copy").clicked() {
            detach(&folder.join(origin.as_str()), label)?;
        }
        Ok(())
    }

    fn file(
        &mut self,
        ui: &mut Ui,
        folder: &Path,
        file: &SourcePath,
        textures: &[String],
    ) -> Result<()> {
        let mut document = match self.file.read(&folder.join(file.as_str())) {
            Ok(document) => document,
            Err(error) => {
                ui.colored_label(ui.visuals().error_fg_color, format!("{error:#}"));
                return Ok(());
            }
        };

        let undo = ui.horizontal(|ui| {
            let undo = ui.add_enabled(self.file.can_undo(), Button::new("Undo"));
            ui.add(egui::Label::new(format!("Saves to {}", file.file_name())).truncate());
            undo
        });

        let parent = document.get("inherits").and_then(|it| it.as_str());
        if let Some(parent) = parent.filter(|it| ui.link(format!("Inherits from {it}")).clicked()) {
            self.choose(file.parent().join(parent).to_string());
        }
        ui.separator();

        let fields = Fields {
            is_heir: parent.is_some(),
            folder: file.parent(),
            textures,
        };
        ScrollArea::vertical().show(ui, |ui| stacks::material(ui, &fields, &mut document));

        if undo.inner.clicked() {
            self.file.undo()?;
        } else if self.file.save(&document)? {
            self.refusal = None;
        }
        Ok(())
    }
}

/// The file as it is spelt in its folder. The pipeline also takes one that differs in letter case.
fn find(folder: &Path, file: &SourcePath) -> Option<SourcePath> {
    if folder.join(file.as_str()).is_file() {
        return Some(file.clone());
    }

    let wanted = file.file_name().to_lowercase();
    let siblings = fs::read_dir(folder.join(file.parent().as_str())).ok()?;
    let mut names = siblings.filter_map(|it| it.ok()?.file_name().into_string().ok());
    names
        .find(|it| it.to_lowercase() == wanted)
        .map(|it| file.parent().join(&it))
}

/// Writes over no file of the user's.
fn detach(gltf: &Path, label: &str) -> Result<()> {
    let files =
        detach_material(gltf, label).map_err(|it| anyhow!("cannot copy it: {}", it.message()))?;
    let files: Vec<(PathBuf, _)> = files
        .into_iter()
        .map(|(name, bytes)| (gltf.with_file_name(name), bytes))
        .collect();

    for (path, bytes) in &files {
        let is_free = !path.exists() || fs::read(path)? == *bytes;
        ensure!(is_free, "{} is in the way", path.display());
    }
    files
        .iter()
        .try_for_each(|(path, bytes)| write_file(path, bytes))
}
