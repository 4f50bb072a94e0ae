//! Deriving barriers from declared uses.

use std::collections::HashMap;

use alcedo_gpu::{Access, Barrier, RawHandle};

use crate::pass::Pass;
use crate::pool::Placement;
use crate::resource::{Node, Origin};

/// Follows what each GPU resource is ready for, as passes come in order.
pub(crate) struct BarrierPlanner<'a> {
    nodes: &'a [Node],
    placement: &'a Placement,
    /// A resource that is not listed is ready to be read.
    states: HashMap<RawHandle, Access>,
}

impl<'a> BarrierPlanner<'a> {
    pub(crate) fn new(
        nodes: &'a [Node],
        placement: &'a Placement,
        states: HashMap<RawHandle, Access>,
    ) -> Self {
        Self {
            nodes,
            placement,
            states,
        }
    }

    /// The barriers that must precede a pass. Only a read after a read needs none.
    pub(crate) fn before(&mut self, pass: &Pass) -> Vec<Barrier> {
        let mut barriers = Vec::new();

        for used in &pass.uses {
            let handle = self.placement.handle(used.resource);

            if let Some(mut barrier) = self.transition(handle, used.access) {
                barrier.discard = !used.needs_contents;
                barriers.push(barrier);
            }
        }

        barriers
    }

    /// The barriers that leave every import ready to be read.
    pub(crate) fn restore_imports(&mut self) -> Vec<Barrier> {
        let mut barriers = Vec::new();

        for node in self.nodes {
            if let Origin::Imported(handle) = node.origin {
                barriers.extend(self.transition(handle, Access::Read));
            }
        }

        barriers
    }

    pub(crate) fn into_states(self) -> HashMap<RawHandle, Access> {
        self.states
    }

    fn transition(&mut self, handle: RawHandle, after: Access) -> Option<Barrier> {
        let before = self.states.insert(handle, after).unwrap_or(Access::Read);
        let only_read = before == Access::Read && after == Access::Read;

        (!only_read).then(|| Barrier::new(handle, before, after))
    }
}
