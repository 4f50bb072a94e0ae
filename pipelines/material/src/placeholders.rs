//! Digests that stand for assets that are not built yet.

use std::collections::HashMap;
use std::hash::Hash;

use alcedo_cas::Digest;
use alcedo_engine::Failure;

/// Numbers what a description refers to, in order of first use. The numbers are local, so the
/// description does not change when something else in its file does.
#[derive(Clone, Debug)]
pub struct Placeholders<T> {
    numbers: HashMap<T, u32>,
}

impl<T> Default for Placeholders<T> {
    fn default() -> Self {
        Self {
            numbers: HashMap::new(),
        }
    }
}

impl<T: Eq + Hash> Placeholders<T> {
    /// The digest that stands for `item`.
    pub fn digest(&mut self, item: T) -> Digest {
        let next = self.numbers.len() as u32;
        let number = *self.numbers.entry(item).or_insert(next);

        let mut bytes = [0; 32];
        bytes[..4].copy_from_slice(&number.to_le_bytes());
        Digest::from_bytes(bytes)
    }

    /// The items, in the order in which [`resolve`] expects what is built from them.
    pub fn into_vec(self) -> Vec<T> {
        let mut items: Vec<_> = self.numbers.into_iter().collect();
        items.sort_unstable_by_key(|&(_, number)| number);

        items.into_iter().map(|(item, _)| item).collect()
    }
}

/// The one of `built` that a placeholder stands for.
pub fn resolve(placeholder: Digest, built: &[Digest]) -> Result<Digest, Failure> {
    let &[a, b, c, d, ..] = placeholder.as_bytes();
    let number = u32::from_le_bytes([a, b, c, d]);

    let found = built.get(number as usize).copied();
    found.ok_or_else(|| Failure::new(format!("nothing was built for placeholder {number}")))
}
