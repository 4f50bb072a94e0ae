//! Collecting towards a size, where [`Retention`] collects by age.

use std::cmp::Reverse;
use std::time::{Duration, SystemTime};

use super::{Collection, Marks, Retention, earlier};
use crate::{Cas, Link, Result, Space, Stored};

/// The disk space of an object of this size. Most are far smaller than a file system's block.
pub(crate) fn footprint(bytes: u64) -> u64 {
    bytes.next_multiple_of(4096)
}

impl Cas {
    /// Removes what was used longest ago, until about `bytes` are left or only what the refs and
    /// `spared` lead to. Former roots go last, as nothing can build them again.
    pub(crate) fn trim(&self, bytes: u64, spared: &[Link]) -> Result<Collection> {
        let mut objects = Vec::new();
        for &space in Space::ALL {
            objects.extend(self.list(space)?);
        }
        objects.sort_unstable_by_key(|object| Reverse(object.used));

        let mut retention = Retention::default();
        let age_beside = |history| self.age_that_fits(&objects, bytes, history, spared);
        match age_beside(retention.history)? {
            Some(age) => retention.unused = age,
            None => {
                retention.unused = age_beside(Duration::ZERO)?.unwrap_or_default();
                retention.history = retention.history.min(retention.unused);
            }
        }

        // Indexes are small, and slow to make again.
        let survey = self.survey(retention, spared)?;
        let long_ago = earlier(SystemTime::now(), Retention::default().unused);
        self.remove_garbage(survey, self.store.tidy(long_ago, false)?)
    }

    /// The age up to which `objects`, the latest first, fit in `bytes` beside all that must stay.
    /// There is none if that alone is too much.
    fn age_that_fits(
        &self,
        objects: &[Stored],
        bytes: u64,
        history: Duration,
        spared: &[Link],
    ) -> Result<Option<Duration>> {
        let mut marks = Marks::new(self, earlier(SystemTime::now(), history));
        marks.add_refs()?;
        marks.follow(spared.to_vec())?;

        let (needed, others): (Vec<&Stored>, _) = objects.iter().partition(|it| marks.has(it.key));
        let needed = needed.iter().map(|it| footprint(it.bytes)).sum();
        let Some(mut room) = bytes.checked_sub(needed) else {
            return Ok(None);
        };

        for object in others {
            match room.checked_sub(footprint(object.bytes)) {
                Some(rest) => room = rest,
                None => return Ok(Some(object.used.elapsed().unwrap_or_default())),
            }
        }
        Ok(Some(Duration::MAX))
    }
}
