use alcedo_cas::Digest;
use alcedo_engine::{Claim, Failure, Job, Pipeline, Plan, Source, SourcePath, async_trait};

use crate::options::Options;
use crate::{actions, plan, split};

pub(crate) const NAME: &str = "gltf";

/// Builds `.gltf` and `.glb` files. It needs the texture and material pipelines in its engine.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GltfPipeline;

#[async_trait]
impl Pipeline for GltfPipeline {
    fn name(&self) -> &'static str {
        NAME
    }

    fn version(&self) -> u32 {
        3
    }

    fn claim(&self, path: &SourcePath) -> Claim {
        match path.has_extension(&["glb", "gltf"]) {
            true => Claim::Always,
            false => Claim::No,
        }
    }

    fn check_options(&self, options: alcedo_engine::Options<'_>) -> Result<(), Failure> {
        if !(0.0..=1.0).contains(&options.parse::<Options>()?.animation.error) {
            return Err(options.blame(Failure::new("animation.error must be from 0 to 1")));
        }

        Ok(())
    }

    async fn plan(&self, plan: &Plan, source: &Source) -> Result<(), Failure> {
        for asset in plan::build(plan, source).await?.assets {
            plan.emit(&asset.name, asset.kind, asset.digest);
        }

        Ok(())
    }

    fn run(&self, job: &Job) -> Result<Digest, Failure> {
        match job.operation() {
            "outline" => actions::outline(job),
            "split" => split::run(job),
            "mesh" => actions::mesh(job),
            "animation" => actions::animation(job),
            "scene" => actions::scene(job),
            other => Err(Failure::new(format!(
                "there is no glTF operation `{other}`"
            ))),
        }
    }
}
