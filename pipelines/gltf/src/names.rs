//! The names of a file's parts.

use std::collections::{HashMap, HashSet};

/// In bytes. A longer label is cut.
const MAX_LENGTH: usize = 120;

/// A distinct `kind/label` for each of a file's objects of one kind.
///
/// The first object with a label keeps it, and later ones get `~2`, `~3` and so on. Those with none
/// are numbered from 0 among themselves. So a name changes only when an earlier namesake goes.
pub(crate) fn distinct<'a>(
    kind: &str,
    labels: impl Iterator<Item = Option<&'a str>>,
) -> Vec<String> {
    let labels: Vec<String> = labels
        .map(|label| clean(label.unwrap_or_default()))
        .collect();
    let mut taken: HashSet<String> = labels.iter().cloned().collect();
    let mut counts: HashMap<&str, usize> = HashMap::new();

    let mut names = Vec::new();
    for label in &labels {
        let count = counts.entry(label).or_default();

        let name = loop {
            *count += 1;
            let candidate = match (label.as_str(), *count) {
                ("", count) => (count - 1).to_string(),
                (_, 1) => break label.clone(),
                (_, count) => format!("{label}~{count}"),
            };

            if taken.insert(candidate.clone()) {
                break candidate;
            }
        };

        names.push(format!("{kind}/{name}"));
    }

    names
}

fn clean(label: &str) -> String {
    let label = label.trim();
    let label = &label[..label.floor_char_boundary(MAX_LENGTH)];

    match label {
        "." | ".." => label.replace('.', "_"),
        _ => label.replace(|c: char| c.is_control() || "/\\#".contains(c), "_"),
    }
}
