use std::num::NonZeroUsize;
use std::sync::atomic::Ordering;

use alcedo_engine::Limits;

use crate::toy::Bench;

#[test]
fn the_largest_action_starts_first() {
    let files = [
        ("a.leaf", "1"),
        ("b.leaf", "333"),
        ("c.leaf", "22"),
        ("d.leaf", "4444"),
    ];
    let bench = Bench::with_limits(&files, Limits::with_jobs(NonZeroUsize::MIN));
    bench.build();

    assert_eq!(*bench.toy.started.lock(), ["4444", "333", "22", "1"]);
}

#[test]
fn actions_run_together_only_within_the_memory_budget() {
    let files = [
        ("a.leaf", "slow 1"),
        ("b.leaf", "slow 2"),
        ("c.leaf", "slow, and over the budget"),
    ];
    let mut limits = Limits::with_jobs(NonZeroUsize::new(4).unwrap());
    limits.memory = 10;

    let bench = Bench::with_limits(&files, limits);
    assert_eq!(bench.build().built, 3);
    assert_eq!(bench.toy.most_at_once.load(Ordering::SeqCst), 1);
}
