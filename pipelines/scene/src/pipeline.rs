//! Planning a scene: read it and the scenes within it, build what they place, then link each.

use std::collections::{BTreeMap, HashMap};

use alcedo_cas::{Digest, Format};
use alcedo_engine::{
    Action, Claim, Failure, Job, Pipeline, Plan, Source, SourcePath, all, async_trait,
};
use alcedo_formats::scene::Scene;
use alcedo_material::resolve;
use alcedo_texture::{Role, Usage};

use crate::depth::{self, Depth};
use crate::describe::{Need, describe};

const NAME: &str = "scene";
const EXTENSION: &str = "scene";
const MAX_DEPTH: usize = 32;

/// Builds `.scene` files.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ScenePipeline;

#[async_trait]
impl Pipeline for ScenePipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        1
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&[EXTENSION]) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        let mut outline = Outline::default();
        outline.read(plan, source, &mut Vec::new()).await?;

        let leaves = all(outline.leaves.values().map(|leaf| leaf.build(plan))).await?;
        let mut built: HashMap<_, _> = outline.leaves.keys().zip(leaves).collect();

        for (path, scene, needs) in &outline.scenes {
            let inputs = needs.iter().map(|need| built[need]);
            let action = Action::new(NAME, "link", scene).inputs(inputs);
            built.insert(path, plan.run(action).await?);
        }

        plan.emit("", Scene::KIND, built[&source.path]);
        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        if job.operation() == depth::OPERATION {
            return depth::run(job);
        }
        let mut scene: Scene = job.settings()?;

        let placed = scene
            .nodes
            .iter_mut()
            .filter_map(|node| node.scene.as_mut());
        for digest in placed.chain(scene.sky.iter_mut().flat_map(|sky| &mut sky.texture)) {
            *digest = resolve(*digest, job.inputs())?;
        }

        job.write_node(&scene)
    }
}

/// Every file that a scene leads to, each once.
#[derive(Default)]
struct Outline {
    leaves: BTreeMap<SourcePath, Leaf>,
    /// Each with the files that its placeholders stand for, and after all that it places.
    scenes: Vec<(SourcePath, Scene, Vec<SourcePath>)>,
    /// How many scenes lie within each other in each. A glTF file in a leaf counts as one more.
    depths: HashMap<SourcePath, usize>,
}

enum Leaf {
    Sky(Source),
    Gltf(Source),
    /// A scene that its own plan has built.
    Scene(Digest),
}

impl Leaf {
    async fn build(&self, plan: &Plan) -> Result<Digest, Failure> {
        match self {
            Self::Sky(image) => alcedo_texture::build(plan, image, Usage::new(Role::Sky)).await,
            Self::Gltf(file) => match plan.reuse(file).await {
                Some(scene) => Ok(scene),
                None => alcedo_gltf::build_scene(plan, file).await,
            },
            Self::Scene(scene) => Ok(*scene),
        }
    }
}

impl Outline {
    /// `within` lists the scenes that are being read, outermost first.
    async fn read(
        &mut self,
        plan: &Plan,
        file: &Source,
        within: &mut Vec<SourcePath>,
    ) -> Result<(), Failure> {
        let text = plan.read_text(file)?;
        let (scene, needs) = describe(&text).map_err(|failure| failure.in_file(&file.path))?;

        within.push(file.path.clone());
        let (mut paths, mut depth) = (Vec::new(), 1);

        for (need, offset) in needs {
            let blame = |why: &str| {
                Failure::new(why)
                    .at_offset(&text, offset)
                    .in_file(&file.path)
            };
            let (Need::Sky(reference) | Need::Scene(reference)) = &need;
            let found = plan.find(&file.path, reference).await;
            let found = found.map_err(|failure| blame(failure.message()))?;
            paths.push(found.path.clone());

            match (&need, found.path.extension().as_str()) {
                (Need::Scene(_), EXTENSION) => {
                    check_nesting(within, &found.path).map_err(|why| blame(&why))?;
                    depth = depth.max(1 + self.place(plan, &found, within).await?);
                }
                (Need::Scene(_), "gltf" | "glb") => {
                    self.leaves.insert(found.path.clone(), Leaf::Gltf(found));
                }
                (Need::Scene(_), _) => {
                    return Err(blame("only .gltf, .glb and .scene can be placed"));
                }
                (Need::Sky(_), "gltf" | "glb" | EXTENSION) => {
                    return Err(blame("a sky is an image"));
                }
                (Need::Sky(_), _) => drop(self.leaves.insert(found.path.clone(), Leaf::Sky(found))),
            }
        }

        within.pop();
        self.scenes.push((file.path.clone(), scene, paths));
        self.depths.insert(file.path.clone(), depth);
        Ok(())
    }

    /// Takes in a scene that the last of `within` places, and returns its depth.
    async fn place(
        &mut self,
        plan: &Plan,
        file: &Source,
        within: &mut Vec<SourcePath>,
    ) -> Result<usize, Failure> {
        if !self.depths.contains_key(&file.path)
            && let Some(scene) = plan.reuse(file).await
        {
            let measure = Action::new(NAME, depth::OPERATION, &()).input(scene);
            let Depth(depth) = plan.read_node(plan.run(measure).await?)?;

            self.leaves.insert(file.path.clone(), Leaf::Scene(scene));
            self.depths.insert(file.path.clone(), depth);
        }

        // One that may be too deep here is read again, which finds the line that goes too far.
        let fits = |depth: &usize| within.len() + depth <= MAX_DEPTH;
        if !self.depths.get(&file.path).is_some_and(fits) {
            Box::pin(self.read(plan, file, within)).await?;
        }
        Ok(self.depths[&file.path])
    }
}

fn check_nesting(within: &[SourcePath], next: &SourcePath) -> Result<(), String> {
    if within.contains(next) {
        let chain = Vec::from_iter(within.iter().chain([next]).map(SourcePath::as_str));
        return Err(format!(
            "scenes place each other in a circle: {}",
            chain.join(" → ")
        ));
    }

    match within.len() < MAX_DEPTH {
        true => Ok(()),
        false => Err(format!("scenes are nested over {MAX_DEPTH} deep")),
    }
}
