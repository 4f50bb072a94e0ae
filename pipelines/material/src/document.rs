//! A `.material` file as it is written, and how one inherits from another.

use alcedo_engine::{Failure, SourcePath, parse_toml};
use alcedo_formats::material::LayerKind;
use serde::Deserialize;
use toml::Spanned;

use crate::input::Input;

const MAX_STACKS: usize = 8;
const MAX_LAYERS: usize = 8;

/// A value that knows where it was written, even once it has been inherited.
#[derive(Clone, Debug, Deserialize)]
#[serde(from = "Spanned<T>")]
pub(crate) struct Written<T> {
    pub(crate) value: T,
    offset: usize,
    /// The file's number in the [`Lineage`].
    file: usize,
}

impl<T> From<Spanned<T>> for Written<T> {
    fn from(spanned: Spanned<T>) -> Self {
        Self {
            offset: spanned.span().start,
            value: spanned.into_inner(),
            file: 0,
        }
    }
}

type Key<T> = Option<Written<T>>;

/// A file, then the one that it inherits from, and so on.
#[derive(Default)]
pub(crate) struct Lineage {
    files: Vec<(SourcePath, String)>,
}

impl Lineage {
    pub(crate) fn paths(&self) -> impl Iterator<Item = &SourcePath> {
        self.files.iter().map(|(path, _)| path)
    }

    /// Parses the next ancestor, and lets what its descendants have said override it.
    pub(crate) fn add(
        &mut self,
        path: &SourcePath,
        text: String,
        heir: &mut Document,
    ) -> Result<(), Failure> {
        let parent: Document = parse_toml(&text).map_err(|failure| failure.in_file(path))?;

        self.files.push((path.clone(), text));
        let inherited = heir.inherit(parent, self.files.len() - 1);
        inherited.map_err(|failure| failure.in_file(path))
    }

    /// The file whose folder a path in `value` starts from.
    pub(crate) fn file_of<T>(&self, value: &Written<T>) -> &SourcePath {
        &self.files[value.file].0
    }

    pub(crate) fn blame<T>(&self, value: &Written<T>, cause: &str) -> Failure {
        let (path, text) = &self.files[value.file];

        Failure::new(cause)
            .at_offset(text, value.offset)
            .in_file(path)
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Document {
    pub(crate) inherits: Key<String>,
    pub(crate) shader: Key<String>,
    pub(crate) normal: Key<Input>,
    pub(crate) occlusion: Key<Input>,
    pub(crate) emissive: Key<Input>,
    pub(crate) opacity: Key<Input>,
    pub(crate) alpha: Key<Alpha>,
    pub(crate) cutoff: Key<f32>,
    pub(crate) double_sided: Key<bool>,
    pub(crate) unlit: Key<bool>,
    #[serde(default)]
    pub(crate) layer: Vec<Written<Layer>>,
    #[serde(default)]
    pub(crate) blend: Vec<Written<Blend>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Alpha {
    Opaque,
    Mask,
    Blend,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Blend {
    name: Option<String>,
    pub(crate) weight: Key<Input>,
    #[serde(default)]
    pub(crate) layer: Vec<Written<Layer>>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Layer {
    name: Option<String>,
    pub(crate) kind: Option<Kind>,
    pub(crate) weight: Key<Input>,
    #[serde(alias = "colour")]
    pub(crate) color: Key<Input>,
    pub(crate) roughness: Key<Input>,
    pub(crate) ior: Key<f32>,
    pub(crate) normal: Key<Input>,
    pub(crate) anisotropy: Key<f32>,
    pub(crate) anisotropy_rotation: Key<f32>,
    pub(crate) film_thickness: Key<Input>,
    pub(crate) film_ior: Key<f32>,
    pub(crate) thickness: Key<Input>,
    pub(crate) attenuation_color: Key<[f32; 3]>,
    pub(crate) attenuation_distance: Key<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Diffuse,
    Conductor,
    Dielectric,
    /// A dielectric that ignores the material's normal map.
    Coat,
    Sheen,
    Transmission,
    DiffuseTransmission,
}

impl Kind {
    /// The word that it is written as, and what it is built as.
    pub(crate) fn parts(self) -> (&'static str, LayerKind) {
        match self {
            Self::Diffuse => ("diffuse", LayerKind::Diffuse),
            Self::Conductor => ("conductor", LayerKind::Conductor),
            Self::Dielectric => ("dielectric", LayerKind::Dielectric),
            Self::Coat => ("coat", LayerKind::Dielectric),
            Self::Sheen => ("sheen", LayerKind::Sheen),
            Self::Transmission => ("transmission", LayerKind::Transmission),
            Self::DiffuseTransmission => ("diffuse_transmission", LayerKind::DiffuseTransmission),
        }
    }
}

/// Gives each key that `heir` lacks the value in `parent`, which is file number `file`.
macro_rules! inherit_keys {
    ($heir:ident, $parent:ident, $file:ident: $($key:ident),+) => {
        $(if $heir.$key.is_none() {
            $heir.$key = $parent.$key.map(|value| Written { $file, ..value });
        })+
    };
}

impl Document {
    fn inherit(&mut self, parent: Self, file: usize) -> Result<(), Failure> {
        self.inherits = None;
        inherit_keys!(self, parent, file:
            inherits, shader, normal, occlusion, emissive, opacity, alpha, cutoff, double_sided, unlit);

        inherit_list(&mut self.layer, parent.layer, file)?;
        inherit_list(&mut self.blend, parent.blend, file)
    }
}

/// An item of a list, which an heir changes by using its name.
trait Item: Default {
    const WHAT: &str;
    const LIMIT: usize;
    /// Whether an heir's own items go before those that it inherits.
    const ADDS_IN_FRONT: bool;

    fn name(&self) -> &str;
    fn inherit(&mut self, parent: Self, file: usize) -> Result<(), Failure>;
}

impl Item for Layer {
    const WHAT: &str = "layers in a stack";
    const LIMIT: usize = MAX_LAYERS;
    const ADDS_IN_FRONT: bool = true;

    fn name(&self) -> &str {
        let of_kind = self.kind.map_or("", |kind| kind.parts().0);

        self.name.as_deref().unwrap_or(of_kind)
    }

    fn inherit(&mut self, parent: Self, file: usize) -> Result<(), Failure> {
        self.name = Some(parent.name().to_owned());
        self.kind = self.kind.or(parent.kind);

        inherit_keys!(self, parent, file:
            weight, color, roughness, ior, normal, anisotropy, anisotropy_rotation, film_thickness,
            film_ior, thickness, attenuation_color, attenuation_distance);
        Ok(())
    }
}

impl Item for Blend {
    const WHAT: &str = "blends";
    const LIMIT: usize = MAX_STACKS - 1;
    const ADDS_IN_FRONT: bool = false;

    fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("")
    }

    fn inherit(&mut self, parent: Self, file: usize) -> Result<(), Failure> {
        self.name = parent.name;
        inherit_keys!(self, parent, file: weight);

        inherit_list(&mut self.layer, parent.layer, file)
    }
}

/// The parent's items keep their order. Namesakes pair off in order.
fn inherit_list<T: Item>(
    own: &mut Vec<Written<T>>,
    parents: Vec<Written<T>>,
    file: usize,
) -> Result<(), Failure> {
    let mut inherited = Vec::new();

    for Written { value, offset, .. } in parents.into_iter().take(T::LIMIT + 1) {
        let namesake = own
            .iter()
            .position(|item| item.value.name() == value.name());
        let mut item = namesake.map_or_else(T::default, |at| own.remove(at).value);

        item.inherit(value, file)?;
        inherited.push(Written {
            value: item,
            offset,
            file,
        });
    }

    let at = if T::ADDS_IN_FRONT { own.len() } else { 0 };
    own.splice(at..at, inherited);

    if own.len() > T::LIMIT {
        return Err(Failure::new(format!(
            "there can be at most {} {}",
            T::LIMIT,
            T::WHAT
        )));
    }
    Ok(())
}
