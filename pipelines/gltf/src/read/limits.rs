//! How much a file's JSON may hold. Three bytes of it can cost a thousand in memory.

use crate::error::{Result, bail};

/// A parsed object takes about 700 bytes, and any other value 32.
const MAX_OBJECTS: usize = 1 << 20;
const MAX_VALUES: usize = 1 << 23;

/// Each item of these lists becomes an asset, and its plan takes up to 10 kB.
const MAX_PARTS: [(&str, usize); 6] = [
    ("meshes", 1 << 17),
    ("animations", 1 << 15),
    ("images", 1 << 15),
    ("materials", 1 << 15),
    ("scenes", 1 << 15),
    ("skins", 1 << 15),
];

/// Counts what parsing would build, without building it.
pub(super) fn check_json(text: &str) -> Result<()> {
    if text.len() <= MAX_OBJECTS {
        return Ok(());
    }

    let (mut objects, mut values) = (0, 0);
    let mut rest = text;
    while let Some(at) = rest.find(['"', '{', '[', ',']) {
        let sign = rest.as_bytes()[at];
        rest = &rest[at + 1..];

        match sign {
            b'"' => rest = after_string(rest),
            b'{' => objects += 1,
            _ => values += 1,
        }
    }

    if objects > MAX_OBJECTS {
        bail!("its JSON has {objects} objects, and the limit is {MAX_OBJECTS}; split the file");
    }
    if values > MAX_VALUES {
        bail!("its JSON has {values} values, and the limit is {MAX_VALUES}; split the file");
    }
    Ok(())
}

/// What follows the quote that ends a string.
fn after_string(mut text: &str) -> &str {
    while let Some((inside, rest)) = text.split_once('"') {
        let escapes = inside.len() - inside.trim_end_matches('\\').len();
        if escapes.is_multiple_of(2) {
            return rest;
        }
        text = rest;
    }

    ""
}

pub(super) fn check_list(name: &str, length: usize) -> Result<()> {
    if let Some((_, limit)) = MAX_PARTS.iter().find(|(list, _)| *list == name)
        && length > *limit
    {
        bail!("it has {length} {name}, and the limit is {limit}; split the file");
    }

    Ok(())
}

/// Each scene is read from all of the file's nodes.
pub(crate) fn check_scenes(scenes: usize, nodes: usize) -> Result<()> {
    const MAX_PRODUCT: usize = 1 << 26;

    if scenes.saturating_mul(nodes) > MAX_PRODUCT {
        bail!(
            "it has {scenes} scenes and {nodes} nodes, and the limit of their product is \
             {MAX_PRODUCT}; split the file"
        );
    }
    Ok(())
}
