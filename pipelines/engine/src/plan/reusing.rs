//! Taking the result of another source's plan.

use alcedo_cas::Digest;
use futures::channel::oneshot;

use super::Plan;
use crate::Source;
use crate::context::Pace;
use crate::project::reuse::Request;

impl Plan {
    /// The node that the project's own plan of `source` names after it, at a cost that does not
    /// grow with that plan. This plan is made again whenever that one is.
    ///
    /// `None` means that the caller must build the node itself: `source` is not being built, or has
    /// failed, or is waiting for this plan.
    pub async fn reuse(&self, source: &Source) -> Option<Digest> {
        // A final cannot be made of another's draft, and lost data comes back only by planning.
        if self.pace == Pace::Refining || self.notes.lock().is_retry {
            return None;
        }

        let (answer, answered) = oneshot::channel();
        self.context.requests.lock().push(Request {
            asker: self.source.path.clone(),
            source: source.clone(),
            answer,
        });

        let note = answered.await.ok()?;
        let node = note.output;
        self.notes.lock().actions.push(note);
        Some(node)
    }
}
