//! `--trace`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use alcedo_engine::Timeline;
use anyhow::Result;

use crate::console;
use crate::outputs::write_file;

/// The most steps of the critical path to show to a person. The file has them all.
const MAX_STEPS: usize = 8;

/// A timeline, and the file that it goes to.
#[derive(Clone)]
pub(crate) struct Trace {
    pub(crate) timeline: Timeline,
    file: PathBuf,
}

impl Trace {
    pub(crate) fn new(file: &Path) -> Self {
        Self {
            timeline: Timeline::default(),
            file: file.to_owned(),
        }
    }

    /// Writes what has happened since the last call, and says what took longest.
    pub(crate) fn write(&self) -> Result<()> {
        let timeline = self.timeline.take();
        write_file(&self.file, timeline.to_json().as_bytes())?;

        let mut steps = timeline.critical_path();
        let total: Duration = steps.iter().map(|step| step.duration).sum();
        let mut longest = Vec::from_iter(steps.iter().map(|step| step.duration));
        longest.sort_unstable();
        let least = longest[longest.len().saturating_sub(MAX_STEPS)..].first();
        steps.retain(|step| Some(&step.duration) >= least && step.duration * 100 >= total);

        let file = self.file.display();
        console::say(format_args!(
            "wrote {file}; its critical path takes {total:.2?}:"
        ));
        for step in steps {
            console::say(format_args!("{:>10.2?}  {}", step.duration, step.name));
        }
        Ok(())
    }
}
