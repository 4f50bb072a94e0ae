//! The ways to write a value that may vary over a surface.

use std::fmt;

use alcedo_formats::material::{Channel, Filter, TextureRef, UvTransform, Wrap};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The long form, which the short ones are read into.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(remote = "Self", deny_unknown_fields)]
pub(crate) struct Input {
    pub(crate) texture: Option<String>,
    pub(crate) factor: Option<Factor>,
    #[serde(default)]
    pub(crate) offset: f32,
    channel: Option<ChannelName>,
    #[serde(default)]
    uv: u8,
    uv_scale: Option<[f32; 2]>,
    #[serde(default)]
    uv_offset: [f32; 2],
    #[serde(default)]
    uv_rotation: f32,
    wrap: Option<WrapName>,
    filter: Option<FilterName>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a number, or three for a colour")]
pub(crate) enum Factor {
    Number(f32),
    Color([f32; 3]),
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum ChannelName {
    R,
    G,
    B,
    A,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrapName {
    Repeat,
    Mirror,
    Clamp,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum FilterName {
    Linear,
    Nearest,
}

impl Input {
    fn constant(factor: Factor) -> Self {
        Self {
            factor: Some(factor),
            ..Self::default()
        }
    }

    pub(crate) fn channel(&self) -> Option<Channel> {
        self.channel.map(|name| match name {
            ChannelName::R => Channel::R,
            ChannelName::G => Channel::G,
            ChannelName::B => Channel::B,
            ChannelName::A => Channel::A,
        })
    }

    pub(crate) fn is_finite(&self) -> bool {
        let pairs = [
            self.uv_scale.unwrap_or_default(),
            self.uv_offset,
            [self.uv_rotation, self.offset],
        ];

        pairs.as_flattened().iter().all(|number| number.is_finite())
    }

    /// Lays a texture on the surface as this input says.
    pub(crate) fn lay(&self, mut texture: TextureRef) -> TextureRef {
        texture.uv_set = self.uv.into();
        texture.transform = UvTransform {
            offset: self.uv_offset,
            rotation: self.uv_rotation.to_radians(),
            scale: self.uv_scale.unwrap_or([1.0; 2]),
        };

        texture.sampler.wrap = match self.wrap {
            None | Some(WrapName::Repeat) => [Wrap::Repeat; 2],
            Some(WrapName::Mirror) => [Wrap::Mirror; 2],
            Some(WrapName::Clamp) => [Wrap::Clamp; 2],
        };
        if let Some(FilterName::Nearest) = self.filter {
            (texture.sampler.magnify, texture.sampler.minify) = (Filter::Nearest, Filter::Nearest);
        }

        texture
    }
}

impl<'de> Deserialize<'de> for Input {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Forms)
    }
}

/// Written by hand because an untagged enum would lose the place and name of a misspelt key.
struct Forms;

impl<'de> Visitor<'de> for Forms {
    type Value = Input;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number, a colour, a texture's path or a table")
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<Input, E> {
        self.visit_f64(number as f64)
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<Input, E> {
        Ok(Input::constant(Factor::Number(number as f32)))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Input, A::Error> {
        let numbers = Vec::deserialize(SeqAccessDeserializer::new(list))?;
        let color = numbers
            .try_into()
            .map_err(|_| Error::custom("a colour has three numbers"))?;

        Ok(Input::constant(Factor::Color(color)))
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Input, E> {
        if let Ok(number) = text.parse() {
            return self.visit_f64(number);
        }

        let Some(digits) = text.strip_prefix('#').filter(|rest| !rest.contains('.')) else {
            return Ok(Input {
                texture: Some(text.to_owned()),
                ..Input::default()
            });
        };

        let packed = u32::from_str_radix(digits, 16)
            .ok()
            .filter(|_| digits.len() == 6);
        let packed = packed.ok_or_else(|| E::custom("write an sRGB colour as \"#rrggbb\""))?;
        let [_, encoded @ ..] = packed.to_be_bytes();

        Ok(Input::constant(Factor::Color(encoded.map(from_srgb))))
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Input, A::Error> {
        Input::deserialize(MapAccessDeserializer::new(table))
    }
}

fn from_srgb(byte: u8) -> f32 {
    match f64::from(byte) / 255.0 {
        low @ ..=0.04045 => (low / 12.92) as f32,
        high => ((high + 0.055) / 1.055).powf(2.4) as f32,
    }
}
