//! Finding the picture among the parts and layers of an OpenEXR file.

use exr::meta::header::Header;

use crate::Error;

/// The channel that gives each of red, green, blue and alpha.
pub(super) type Sources = [Option<usize>; 4];

/// What renderers call the finished picture.
const PICTURES: [&str; 8] = [
    "", "rgba", "rgb", "combined", "beauty", "color", "colour", "main",
];

/// Parts of the names of passes that hold no light.
const NOT_LIGHT: [&str; 9] = [
    "normal", "depth", "position", "vector", "motion", "velocity", "crypto", "mask", "uv",
];

/// The ways to name a layer's channels, best first. The first two must both be there.
const SPELLINGS: [[&str; 4]; 4] = [
    ["r", "g", "b", "a"],
    ["red", "green", "blue", "alpha"],
    ["x", "y", "z", "w"],
    ["u", "v", "w", "a"],
];

/// The part and its channels: colour before vectors before grey, and among those a picture's name
/// before any other.
pub(super) fn choose(headers: &[Header]) -> Result<(usize, Sources), Error> {
    let mut best = None;

    for (part, header) in headers.iter().enumerate().filter(|(_, it)| !it.deep) {
        let part_name = header.own_attributes.layer_name.as_ref();
        let part_name = part_name.map_or(String::new(), |it| it.to_string().to_lowercase());

        let names = names(header);
        for channels in names.chunk_by(|a, b| a.layer == b.layer) {
            let Some((kind, sources)) = sources(channels) else {
                continue;
            };

            let layer = &channels[0].layer;
            let name = if layer.is_empty() && headers.len() > 1 {
                &part_name
            } else {
                layer
            };
            let rank = (kind, rank_of(name), !layer.is_empty(), part);
            if best.is_none_or(|(best, _)| rank < best) {
                best = Some((rank, sources));
            }
        }
    }

    best.map(|((.., part), sources)| (part, sources))
        .ok_or_else(|| {
            if headers.iter().all(|header| header.deep) {
                return Error::invalid("this kind of EXR is not supported: deep data");
            }

            let channels = headers.iter().flat_map(|header| &header.channels.list);
            let names = Vec::from_iter(channels.take(8).map(|it| it.name.to_string()));
            Error::Invalid(format!(
                "the EXR has neither colour nor a single grey channel, but {}",
                names.join(", ").escape_debug()
            ))
        })
}

fn rank_of(name: &str) -> u8 {
    let last_word = name.rsplit('.').next().unwrap_or_default();

    match PICTURES.contains(&last_word) {
        true => 0,
        false => 1 + u8::from(NOT_LIGHT.iter().any(|word| name.contains(word))),
    }
}

/// A channel's name in lower case, split at its last dot, and its place in the part.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Name {
    layer: String,
    channel: String,
    index: usize,
}

/// In order of layer.
fn names(header: &Header) -> Vec<Name> {
    let mut names = Vec::new();
    for (index, channel) in header.channels.list.iter().enumerate() {
        let name = channel.name.to_string().to_lowercase();
        let (layer, channel) = name.rsplit_once('.').unwrap_or(("", &name));

        names.push(Name {
            layer: layer.to_owned(),
            channel: channel.to_owned(),
            index,
        });
    }

    names.sort();
    names
}

/// The channels of one layer that make a picture, after its kind: 0 for colour, 1 for vectors, 2
/// for luminance and 3 for any one channel.
fn sources(layer: &[Name]) -> Option<(usize, Sources)> {
    let find = |wanted: &str| {
        layer
            .iter()
            .find(|it| it.channel == wanted)
            .map(|it| it.index)
    };

    for (place, spelling) in SPELLINGS.into_iter().enumerate() {
        if let sources @ [Some(_), Some(_), ..] = spelling.map(find) {
            return Some((place / 2, sources));
        }
    }

    // Luminance without its chroma would be a wrong picture.
    if find("ry").is_some() {
        return None;
    }

    let alpha = find("a").filter(|_| layer.len() > 1);
    let others = Vec::from_iter(layer.iter().filter(|it| Some(it.index) != alpha));
    match (find("y"), &others[..]) {
        (Some(grey), _) => Some((2, [Some(grey), Some(grey), Some(grey), alpha])),
        (None, [only]) => Some((
            3,
            [Some(only.index), Some(only.index), Some(only.index), alpha],
        )),
        _ => None,
    }
}
