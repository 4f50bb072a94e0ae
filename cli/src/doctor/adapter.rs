//! What `alcedo doctor` says of each GPU.

use alcedo_runtime::gpu::{AdapterInfo, Queue};
use serde_json::{Value, json};

use crate::console::print;

pub(super) fn to_json(adapter: &AdapterInfo) -> Value {
    let has = adapter.features;

    json!({
        "name": adapter.name,
        "kind": format!("{:?}", adapter.kind).to_lowercase(),
        "driver": adapter.driver,
        "queues": queues(adapter),
        "max_texture_size": adapter.max_texture_size,
        "max_samples": has.max_samples,
        "bindless_textures": has.bindless_textures,
        "timestamps": has.timestamps,
        "ray_tracing": has.ray_tracing,
    })
}

pub(super) fn describe((number, adapter): (usize, &AdapterInfo)) {
    let (has, yes_or_no) = (adapter.features, |it| if it { "yes" } else { "no" });
    let AdapterInfo { name, driver, .. } = adapter;
    let kind = format!("{:?}", adapter.kind).to_lowercase();

    print("");
    print(format_args!("adapter {number}: {name} ({kind}, {driver})"));
    print(format_args!("  queues: {}", queues(adapter).join(", ")));
    print(format_args!(
        "  textures: {} a side, {} samples, {} bindless",
        adapter.max_texture_size, has.max_samples, has.bindless_textures
    ));
    print(format_args!("  timestamps: {}", yes_or_no(has.timestamps)));
    print(format_args!(
        "  ray tracing: {}",
        yes_or_no(has.ray_tracing)
    ));
}

fn queues(adapter: &AdapterInfo) -> Vec<String> {
    let own = Queue::ALL
        .into_iter()
        .filter(|it| adapter.features.queues.contains(*it));

    own.map(|it| format!("{it:?}").to_lowercase()).collect()
}
