//! From what the user names to a root that can be drawn.

use std::path::Path;

use alcedo_cas::{Format, Pack};
use alcedo_engine::Diagnostic;
use alcedo_formats::scene::Scene;
use alcedo_runtime::Snapshot;
use alcedo_runtime::renderer::main_scene;
use anyhow::{Context, Result, bail};

use crate::app::App;
use crate::console;
use crate::site::failures_in;
use crate::workshop::{BuildFlags, Workshop};

/// Those of the sources that build to a scene.
pub(crate) const SCENE_EXTENSIONS: [&str; 3] = ["glb", "gltf", "scene"];

/// The root to draw `scene` of, and the errors of the sources that it lacks.
pub(crate) fn project(
    app: &App,
    workshop: &Workshop,
    root: &str,
    scene: Option<&str>,
    flags: &BuildFlags,
) -> Result<(Snapshot, Vec<Diagnostic>)> {
    let path = Path::new(root);
    if !path.exists() || Pack::is_pack(path) {
        let (cas, root) = flags.site().fetch(app, root)?;
        if let Some(failures) = failures_in(&cas.get_node(root)?) {
            console::say(format_args!("warning: {} {failures}", path.display()));
        }
        return Ok((Snapshot::open(&cas, root)?, Vec::new()));
    }

    let outcome = workshop.build(path, flags)?;
    outcome.say_diagnostics();

    let root = outcome.report.root.context("nothing was built")?;
    let (project, errors) = (Snapshot::open(workshop.cas(), root)?, outcome.report.errors);
    if scene.is_none() && !errors.is_empty() {
        require_main_scene(&project, &errors)?;
    }

    Ok((project, errors))
}

/// Fails if another scene would be drawn in the place of one that did not build.
fn require_main_scene(project: &Snapshot, errors: &[Diagnostic]) -> Result<()> {
    let mut entries = project.entries()?;
    entries.retain(|entry| entry.kind == Scene::KIND);
    let built = || entries.iter().map(|entry| entry.name.as_str());

    let failed = errors
        .iter()
        .flat_map(|error| error.needed_by.iter().chain([&error.source]))
        .filter(|source| source.has_extension(&SCENE_EXTENSIONS))
        .map(|source| source.as_str());

    if let (Some(other), Some(main)) = (main_scene(built()), main_scene(built().chain(failed)))
        && other != main
    {
        bail!("the main scene, {main}, did not build: mend it, or name another with --scene");
    }
    Ok(())
}
