//! The names on NATS.

use std::fmt::Display;

use alcedo_cas::Digest;
use alcedo_engine::{Order, Toolchain};

/// Raise it when a subject or a message changes. It is part of every lane's name, so releases that
/// differ in it never see each other's messages.
const PROTOCOL: u32 = 1;

/// Which lanes a worker empties first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Priority {
    Interactive,
    Bulk,
}

impl Priority {
    pub(crate) const ALL: [Self; 2] = [Self::Interactive, Self::Bulk];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Interactive => "interactive",
            Self::Bulk => "bulk",
        }
    }
}

/// The actions of one toolchain at one priority, first in and first out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lane {
    pub(crate) toolchain: Toolchain,
    pub(crate) priority: Priority,
    /// `PIPELINE.HASH`
    name: String,
}

impl Lane {
    pub(crate) fn new(toolchain: Toolchain, priority: Priority) -> Self {
        let Toolchain {
            pipeline,
            version,
            tools,
            libraries,
            ..
        } = &toolchain;
        let encoding = Order::ENCODING;
        let identity = format!("{PROTOCOL} {encoding} {version} {libraries} {tools}");

        Self {
            name: format!("{pipeline}.{}", Digest::of(identity.as_bytes()).short()),
            toolchain,
            priority,
        }
    }

    pub(crate) fn of(order: &Order) -> Self {
        let priority = match order.is_interactive {
            true => Priority::Interactive,
            false => Priority::Bulk,
        };

        Self::new(order.toolchain.clone(), priority)
    }

    pub(crate) fn pipeline(&self) -> &str {
        &self.toolchain.pipeline
    }

    pub(crate) fn consumer_name(&self) -> String {
        format!("{}-{}", self.name.replace('.', "-"), self.priority.name())
    }

    pub(crate) fn action_subject(&self, key: impl Display) -> String {
        format!(
            "alcedo.actions.{}.{}.{key}",
            self.name,
            self.priority.name()
        )
    }

    /// Where idle workers hear that there is work.
    pub(crate) fn nudge_subject(&self) -> String {
        format!("alcedo.nudge.{}.{}", self.name, self.priority.name())
    }

    /// Where one of the toolchain's workers answers, if there is any.
    pub(crate) fn ping_subject(&self) -> String {
        format!("alcedo.ping.{}", self.name)
    }

    /// Where one of the replicas that have used the lane answers, if any is left.
    pub(crate) fn demand_subject(&self) -> String {
        demand_subject(&self.consumer_name())
    }

    /// Where those who wait for an action, at either priority, hear its news and say that they wait.
    pub(crate) fn news_subject(&self, key: Digest) -> String {
        format!("alcedo.news.{}.{key}", self.name)
    }

    pub(crate) fn claim_subject(&self, key: Digest) -> String {
        format!("alcedo.claims.{}.{key}", self.name)
    }
}

pub(super) fn demand_subject(consumer: &str) -> String {
    format!("alcedo.demand.{consumer}")
}

/// The pipeline and the priority in an action's subject.
pub(super) fn parts_of(subject: &str) -> Option<(&str, &str)> {
    match Vec::from_iter(subject.split('.'))[..] {
        ["alcedo", "actions", pipeline, _, priority, _] => Some((pipeline, priority)),
        _ => None,
    }
}
