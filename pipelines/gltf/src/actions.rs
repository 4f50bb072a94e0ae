//! The actions other than the split. Each is a pure function of its job.

use alcedo_cas::Digest;
use alcedo_engine::{Failure, Job};
use alcedo_formats::animation::{Animation, Clip, Track};
use alcedo_formats::scene::Scene;
use serde::de::DeserializeOwned;

use crate::options::AnimationOptions;
use crate::parts::Outline;
use crate::read::buffer;
use crate::read::document::Document;
use crate::{animation, mesh};

/// Lists the files that a glTF file's split needs.
pub(crate) fn outline(job: &Job) -> Result<Digest, Failure> {
    let file = job.read(job.input(0)?)?;
    let document = Document::parse(&file)?;

    job.write_node(&Outline(buffer::files(&document).map(Into::into).collect()))
}

pub(crate) fn mesh(job: &Job) -> Result<Digest, Failure> {
    let (mesh, blobs) = mesh::build(part(job)?, job.settings()?)?;
    for blob in blobs {
        job.write(&blob)?;
    }

    job.write_node(&mesh)
}

pub(crate) fn animation(job: &Job) -> Result<Digest, Failure> {
    let AnimationOptions { error } = job.settings()?;
    let tracks: Vec<Track> = part(job)?;

    let reduced = tracks.iter().map(|track| animation::reduce(track, error));
    let ends = tracks.iter().filter_map(|track| track.times.last());

    let (mut animation, blob) = Animation::encode(&Clip::new(reduced.collect())?)?;
    animation.duration = ends.copied().fold(0.0, f32::max);
    animation.error = error;

    job.write(&blob)?;
    job.write_node(&animation)
}

/// Puts the inputs after the first in the place of a scene's placeholders.
pub(crate) fn scene(job: &Job) -> Result<Digest, Failure> {
    let mut scene: Scene = part(job)?;

    let mut links = Vec::new();
    for instance in scene.nodes.iter_mut().filter_map(|node| node.mesh.as_mut()) {
        links.push(&mut instance.mesh);
        links.extend(&mut instance.materials);
        links.extend(
            instance
                .variants
                .iter_mut()
                .map(|entry| &mut entry.material),
        );
    }
    links.extend(scene.skins.iter_mut().map(|skin| &mut skin.skeleton));
    links.extend(
        scene
            .animations
            .iter_mut()
            .map(|entry| &mut entry.animation),
    );

    for link in links {
        *link = alcedo_material::resolve(*link, &job.inputs()[1..])?;
    }

    job.write_node(&scene)
}

fn part<T: DeserializeOwned>(job: &Job) -> Result<T, Failure> {
    Ok(postcard::from_bytes(&job.read(job.input(0)?)?)?)
}
