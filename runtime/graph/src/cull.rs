//! Dropping the passes whose results reach no import.

use crate::pass::{Pass, Work};
use crate::resource::Node;

/// Walks from the last pass to the first, as a compiler finds dead stores.
pub(crate) fn cull<'a>(passes: Vec<(Pass, Work<'a>)>, nodes: &[Node]) -> Vec<(Pass, Work<'a>)> {
    let mut wanted: Vec<bool> = nodes.iter().map(Node::is_imported).collect();
    let mut kept = Vec::with_capacity(passes.len());

    for (pass, work) in passes.into_iter().rev() {
        let mut writes = pass.uses.iter().filter(|used| used.writes());
        if !writes.any(|used| wanted[used.resource]) {
            continue;
        }

        for used in &pass.uses {
            wanted[used.resource] = used.needs_contents;
        }
        kept.push((pass, work));
    }

    kept.reverse();
    kept
}
