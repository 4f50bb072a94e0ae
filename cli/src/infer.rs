//! `alcedo infer`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use alcedo_flags::WrongUsage;
use alcedo_runtime::renderer::{Predictor, Tensor};
use alcedo_runtime::{Loader, Snapshot};
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::app::App;
use crate::devices::DeviceArgs;
use crate::workshop::{BuildFlags, Workshop};
use crate::{console, npy};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An .onnx file
    model: PathBuf,

    /// A .npy file for the model's next input
    #[arg(short = 'i', value_name = "FILE")]
    inputs: Vec<PathBuf>,

    /// A .npy file for its next output
    #[arg(short = 'o', value_name = "FILE", required = true)]
    outputs: Vec<PathBuf>,

    /// Run it on the CPU, even if the GPU could
    #[arg(long)]
    cpu: bool,

    #[command(flatten)]
    devices: DeviceArgs,
}

pub(crate) fn run(app: &App, args: Args) -> Result<ExitCode> {
    if !args.model.is_file() {
        bail!(WrongUsage(format!(
            "{} is not a file",
            args.model.display()
        )));
    }

    let app = &app.writing(&args.outputs)?;
    (args.inputs.iter()).try_for_each(|input| app.outputs.check(input))?;
    let inputs = Result::<Vec<_>>::from_iter(args.inputs.iter().map(|it| npy::read(it)))?;

    let workshop = Workshop::open(app, BuildFlags::default().jobs)?;
    let outcome = workshop.build(&args.model, &BuildFlags::default())?;
    if let Some(error) = outcome.report.errors.first() {
        bail!("{error}");
    }
    outcome.say_diagnostics();

    let project = Snapshot::open(
        workshop.cas(),
        outcome.report.root.context("nothing was built")?,
    )?;
    let model = outcome.report.assets.iter().find(|it| it.kind == "model");
    let model = model.with_context(|| format!("{} is not an .onnx file", args.model.display()))?;
    let name = model.name.as_str();

    let built: alcedo_formats::model::Model = project.node(model.digest)?;
    if args.outputs.len() > built.outputs.len() {
        bail!(WrongUsage(format!(
            "{name} gives only {}",
            built.outputs.join(", ")
        )));
    }

    let on_gpu = !args.cpu && built.network.is_ok();
    let (outputs, seconds) = match on_gpu {
        true => run_on_gpu(&workshop, &args.devices, &project, name, &inputs)?,
        false => timed(&Predictor::on_cpu(&project, name)?, &inputs)?,
    };

    let (processor, mut written) = (if on_gpu { "gpu" } else { "cpu" }, Vec::new());
    for ((file, tensor), name) in args.outputs.iter().zip(&outputs).zip(&built.outputs) {
        npy::write(file, tensor.shape(), tensor.values())?;
        written
            .push(json!({ "name": name, "file": file.to_string_lossy(), "shape": tensor.shape() }));

        if !app.json {
            console::print(format_args!(
                "wrote {}: `{name}` {:?}, on the {}",
                file.display(),
                tensor.shape(),
                processor.to_uppercase()
            ));
        }
    }

    if app.json {
        console::print_json(
            &json!({ "model": model.digest, "processor": processor, "seconds": seconds, "outputs": written }),
        );
    }
    Ok(ExitCode::SUCCESS)
}

fn run_on_gpu(
    workshop: &Workshop,
    devices: &DeviceArgs,
    project: &Snapshot,
    name: &str,
    inputs: &[Tensor],
) -> Result<(Vec<Tensor>, f64)> {
    let shaders = Snapshot::open(workshop.cas(), workshop.renderer_shaders()?)?;
    let hardware = devices.open().context("no GPU; --cpu needs none")?;

    let outcome = hardware.persist(|gpu| {
        timed(
            &*Loader::new(gpu).predictor(project, &shaders, name)?,
            inputs,
        )
    })?;
    hardware.check()?;
    Ok(outcome)
}

fn timed(predictor: &Predictor, inputs: &[Tensor]) -> Result<(Vec<Tensor>, f64)> {
    let start = Instant::now();

    Ok((predictor.run(inputs)?, start.elapsed().as_secs_f64()))
}
