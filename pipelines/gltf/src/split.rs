//! The action that cuts a file into parts. A part's bytes depend on that part alone, and not on
//! where it lies in the file or how the file encodes it.

use std::collections::{BTreeSet, HashSet};

use alcedo_cas::Digest;
use alcedo_engine::{Failure, Job};
use rayon::prelude::*;
use serde::Serialize;

use crate::error::{Within, lookup};
use crate::names;
use crate::parts::{Blob, Image, MaterialPart, Named, Parts, ScenePart};
use crate::read::buffer::Views;
use crate::read::document::Document;
use crate::read::{self, Accessors, Hierarchy, uri};

/// The inputs are the file, then each buffer of its outline.
pub(crate) fn run(job: &Job) -> Result<Digest, Failure> {
    let file = job.read(job.input(0)?)?;
    let buffers = job.inputs()[1..].iter().map(|&buffer| job.read(buffer));
    let buffers = buffers.collect::<Result<Vec<_>, _>>()?;

    let document = &Document::parse(&file)?;
    let splitter = Splitter {
        job,
        document,
        hierarchy: &Hierarchy::new(&document.nodes)?,
        accessors: &Accessors::new(document, Views::new(document, &buffers)?),
    };

    for warning in &document.warnings {
        job.warn(warning);
    }

    let materials = materials(document)?;
    let (meshes, joint_counts) = splitter.meshes()?;

    job.write_node(&Parts {
        images: splitter.images(&materials)?,
        animations: splitter.animations()?,
        skeletons: splitter.skeletons()?,
        scenes: splitter.scenes(&joint_counts)?,
        materials,
        meshes,
    })
}

pub(crate) fn materials(document: &Document) -> Result<Vec<Named<MaterialPart>>, Failure> {
    let default = serde_json::json!({"name": "default"});
    let mut primitives = document.meshes.iter().flat_map(|mesh| &mesh.primitives);
    let needs_default = primitives.any(|primitive| primitive.material.is_none());

    let sources = document
        .materials
        .iter()
        .chain(needs_default.then_some(&default));
    let sources: Vec<_> = sources.collect();
    let labels = sources.iter().map(|json| json["name"].as_str());

    each("material", labels, |index| {
        let (description, images) = read::material::read(sources[index], document)?;

        Ok(MaterialPart {
            description,
            images,
        })
    })
}

struct Splitter<'a> {
    job: &'a Job<'a>,
    document: &'a Document<'a>,
    hierarchy: &'a Hierarchy,
    accessors: &'a Accessors<'a>,
}

impl Splitter<'_> {
    fn images(
        &self,
        materials: &[Named<MaterialPart>],
    ) -> Result<Vec<Named<Option<Image>>>, Failure> {
        let uses = materials.iter().flat_map(|material| &material.part.images);
        let used: HashSet<usize> = uses.map(|one| one.image).collect();
        let labels = self
            .document
            .images
            .iter()
            .map(|image| image.name.as_deref());

        each("texture", labels, |index| {
            used.contains(&index).then(|| self.image(index)).transpose()
        })
    }

    fn image(&self, index: usize) -> Result<Image, Failure> {
        let image = &self.document.images[index];

        let blob = match (image.buffer_view, &image.uri) {
            (Some(view), _) => self.write(self.accessors.views.get(view.value())?)?,
            (None, Some(uri)) => match uri::embedded(uri) {
                Some(bytes) => self.write(&bytes?)?,
                None => return Ok(Image::File { uri: uri.clone() }),
            },
            (None, None) => return Err(Failure::new("its image has no uri and no bufferView")),
        };

        Ok(Image::Embedded(blob))
    }

    /// Also returns how many joints each mesh needs.
    fn meshes(&self) -> Result<(Vec<Named<Blob>>, Vec<usize>), Failure> {
        let sources = &self.document.meshes;

        let left_out = BTreeSet::from_iter(sources.iter().flat_map(read::mesh::left_out));
        for what in left_out {
            self.job.warn(format_args!(
                "left out {what}, which a built mesh cannot hold"
            ));
        }

        let meshes = each(
            "mesh",
            sources.iter().map(|mesh| mesh.name.as_deref()),
            |index| {
                let mesh = read::mesh::read(&sources[index], self.accessors)?;
                let is_whole = mesh.primitives.len() == sources[index].primitives.len();

                Ok((self.encode(&mesh)?, mesh.joint_count(), is_whole))
            },
        )?;

        let separate = |Named {
                            name,
                            part: (part, joint_count, is_whole),
                        }: Named<(_, _, bool)>| {
            if !is_whole {
                self.job.warn(format_args!(
                    "{name}: left out a primitive with nothing to draw"
                ));
            }

            (Named { name, part }, joint_count)
        };

        Ok(meshes.into_iter().map(separate).unzip())
    }

    fn animations(&self) -> Result<Vec<Named<Blob>>, Failure> {
        let sources = &self.document.animations;

        let channels = sources.iter().flat_map(|animation| &animation.channels);
        let ignored = channels.filter(|channel| read::animation::target(&channel.target).is_none());
        if let count @ 1.. = ignored.count() {
            self.job.warn(format_args!(
                "left out {count} animation channels: only a node's translation, rotation, scale \
                 and weights can be animated"
            ));
        }

        each(
            "animation",
            sources.iter().map(|source| source.name.as_deref()),
            |index| self.encode(&read::animation::read(&sources[index], self.accessors)?),
        )
    }

    fn skeletons(&self) -> Result<Vec<Named<Digest>>, Failure> {
        let skins = &self.document.skins;

        each(
            "skeleton",
            skins.iter().map(|skin| skin.name.as_deref()),
            |index| {
                let skeleton = read::skin::read(&skins[index], self.hierarchy, self.accessors)?;

                self.job.write_node(&skeleton)
            },
        )
    }

    fn scenes(&self, joint_counts: &[usize]) -> Result<Vec<Named<ScenePart>>, Failure> {
        let context = read::scene::Context {
            accessors: self.accessors,
            hierarchy: self.hierarchy,
            joint_counts,
        };
        let scene = |roots| {
            let (scene, placed) = read::scene::read(roots, &context)?;
            let description = self.encode(&scene)?;

            Ok(ScenePart {
                description,
                placed,
            })
        };

        let sources = &self.document.scenes;
        if sources.is_empty() {
            let (name, part) = (String::new(), scene(None)?);
            return Ok(vec![Named { name, part }]);
        }

        read::limits::check_scenes(sources.len(), self.document.nodes.len())?;
        let default = self.document.default_scene.unwrap_or(0);
        lookup(sources, default, "scene").within("the default scene")?;

        let labels = sources.iter().map(|source| source.name.as_deref());
        let mut scenes = each("scene", labels, |index| scene(Some(&sources[index].nodes)))?;
        scenes.swap(0, default);
        scenes[0].name.clear();

        Ok(scenes)
    }

    fn encode(&self, part: &impl Serialize) -> Result<Blob, Failure> {
        self.write(&postcard::to_stdvec(part)?)
    }

    fn write(&self, bytes: &[u8]) -> Result<Blob, Failure> {
        Ok(Blob {
            digest: self.job.write(bytes)?,
            size: bytes.len() as u64,
        })
    }
}

/// Names the objects of one kind and reads them in parallel. The first failure in the file's order
/// is the one reported.
fn each<'a, T: Send>(
    kind: &str,
    labels: impl Iterator<Item = Option<&'a str>>,
    read: impl Fn(usize) -> Result<T, Failure> + Sync,
) -> Result<Vec<Named<T>>, Failure> {
    let names = names::distinct(kind, labels).into_par_iter().enumerate();
    let outcomes = names.map(|(index, name)| match read(index) {
        Ok(part) => Ok(Named { name, part }),
        Err(failure) => Err(failure.within(name)),
    });

    outcomes.collect::<Vec<_>>().into_iter().collect()
}
