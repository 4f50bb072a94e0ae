//! Planning and running the action that links a description to its textures.

use alcedo_cas::Digest;
use alcedo_engine::{Action, Claim, Failure, Job, Pipeline, Plan, Source, SourcePath, async_trait};
use alcedo_formats::material::Material;

use crate::resolve;

const NAME: &str = "material";

/// Builds the materials that other pipelines describe.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct MaterialPipeline;

/// Builds a description, given the texture for each of its placeholders.
pub async fn build(
    plan: &Plan,
    description: &Material,
    textures: &[Digest],
) -> Result<Digest, Failure> {
    let action = Action::new(NAME, "link", description).inputs(textures.iter().copied());

    plan.run(action).await
}

#[async_trait]
impl Pipeline for MaterialPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        1
    }

    fn claim(&self, _path: &SourcePath) -> Claim {
        Claim::No
    }

    async fn plan(&self, _plan: &Plan, _source: &Source) -> Result<(), Failure> {
        Err(Failure::new("the material pipeline claims no file"))
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        let mut material: Material = job.settings()?;

        for reference in material.texture_refs_mut() {
            reference.texture = resolve(reference.texture, job.inputs())?;
        }

        job.write_node(&material)
    }
}
