use std::sync::Arc;

use alcedo_cas::Digest;
use alcedo_engine::*;
use parking_lot::Mutex;

use crate::toy::{Bench, Toy};

/// Hands each order, as bytes, to an engine that stands for a worker.
struct Courier {
    worker: Engine,
    orders: Mutex<Vec<Order>>,
}

#[async_trait]
impl Executor for Courier {
    async fn execute(&self, order: Order) -> Outcome {
        let bytes = postcard::to_stdvec(&order).unwrap();
        self.orders.lock().push(order);

        let order = postcard::from_bytes(&bytes).unwrap();
        self.worker.execute(order).await
    }
}

fn with_worker(files: &[(&str, &str)]) -> (Bench, Arc<Toy>, Arc<Courier>) {
    let (mut bench, toy) = (Bench::new(files), Arc::new(Toy::default()));
    let cas = bench.engine.cas().clone();
    let courier = Arc::new(Courier {
        worker: Engine::new(cas, vec![toy.clone()], Limits::default()).unwrap(),
        orders: Mutex::default(),
    });

    bench.engine = bench.engine.with_executor(courier.clone());
    (bench, toy, courier)
}

#[test]
fn an_executor_runs_every_action_and_gives_the_same_root() {
    let files = [("a.list", "b.leaf"), ("b.leaf", "b"), ("c.leaf", "bad")];
    let (bench, worker, _) = with_worker(&files);
    let (remote, local) = (bench.build(), Bench::new(&files).build());

    assert_eq!((remote.root, remote.errors), (local.root, local.errors));
    assert!(bench.toy.started.lock().is_empty());
    assert_eq!(worker.started.lock().len(), 2);
}

#[test]
fn a_worker_is_shown_the_previous_output_and_can_give_a_draft_that_is_not_stored() {
    let (bench, worker, courier) = with_worker(&[("a.leaf", "a")]);
    bench.build();

    bench.write("a.leaf", "big");
    let mut settings = Settings::default();
    settings.drafts = true;
    let draft = bench.build_with(&bench.folder(""), settings);
    assert_eq!(bench.shown(&draft), "a.leaf=big?");
    assert_eq!(bench.shown(&bench.build()), "a.leaf=BIG");

    assert_eq!(
        *worker.previous.lock(),
        [None, Some("A".into()), Some("A".into())]
    );
    let orders = courier.orders.lock();
    assert!(orders[1].key() == orders[2].key() && orders[1].id() != orders[2].id());
}

#[test]
fn a_worker_with_other_tools_stores_nothing() {
    let (bench, worker, courier) = with_worker(&[]);
    *worker.tools.lock() = "newer".to_owned();

    let built = (bench.engine).build_files([("a.leaf", "a")], Settings::default());
    assert!(built.unwrap_err().to_string().contains("toy pipeline"));

    let key = courier.orders.lock()[0].key();
    assert_eq!(bench.engine.cas().result(key).unwrap(), None);
}

#[test]
fn a_key_covers_the_pipeline_its_libraries_its_settings_and_its_inputs() {
    let (bench, _, courier) = with_worker(&[("a.leaf", "a")]);
    bench.build();

    // Pipeline, version, tools, libraries, operation, settings and inputs, each text after its length.
    let libraries = bench.toy.libraries().as_bytes();
    let input = postcard::to_stdvec(&Digest::of(b"a")).unwrap();
    let spelling = [
        &b"\x03toy\x01\x00\x20"[..],
        libraries,
        b"\x04leaf\x01\x00\x01",
        &input,
    ];
    assert_eq!(
        courier.orders.lock()[0].key(),
        Digest::of(&spelling.concat())
    );
}

#[test]
fn a_checkout_is_bulk_work_and_an_edit_is_interactive() {
    let (bench, _, courier) = with_worker(&[]);
    let lanes = || {
        bench.build();
        let orders = std::mem::take(&mut *courier.orders.lock());

        Vec::from_iter(orders.iter().map(|order| order.is_interactive))
    };

    for number in 0..40 {
        bench.write(&format!("{number}.leaf"), &number.to_string());
    }
    assert_eq!(lanes(), [false; 40]);

    bench.write("7.leaf", "edited");
    assert_eq!(lanes(), [true]);
}
