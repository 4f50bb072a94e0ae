//! The engine's types as protobuf messages.

mod store;

use std::time::Duration;

use alcedo_cas::{Entry, Error, Result};
use alcedo_engine::{
    ConfigFile, Delta, Diagnostic, Progress, Quality, Reference, Report, Resolution, Source,
    SourcePath,
};
use alcedo_proto::v1::resolution::Kind;
use alcedo_proto::{digest, v1};

use crate::ChannelStatus;

/// A value that travels as a message.
pub(crate) trait Wire: Sized {
    type Message;

    fn encode(&self) -> Self::Message;
    fn decode(message: Self::Message) -> Result<Self>;
}

impl<T: Wire> Wire for Vec<T> {
    type Message = Vec<T::Message>;

    fn encode(&self) -> Self::Message {
        self.iter().map(T::encode).collect()
    }

    fn decode(message: Self::Message) -> Result<Self> {
        message.into_iter().map(T::decode).collect()
    }
}

impl Wire for SourcePath {
    type Message = String;

    fn encode(&self) -> String {
        self.to_string()
    }

    fn decode(message: String) -> Result<Self> {
        Ok(Self::new(&message))
    }
}

impl Wire for Quality {
    type Message = i32;

    fn encode(&self) -> i32 {
        match self {
            Self::Draft => v1::Quality::Draft.into(),
            Self::Final => v1::Quality::Final.into(),
        }
    }

    fn decode(message: i32) -> Result<Self> {
        match v1::Quality::try_from(message) {
            Ok(v1::Quality::Draft) => Ok(Self::Draft),
            Ok(v1::Quality::Final | v1::Quality::Unspecified) => Ok(Self::Final),
            _ => Err(Error::Invalid(format!("quality {message} is unknown"))),
        }
    }
}

impl Wire for Source {
    type Message = v1::Source;

    fn encode(&self) -> v1::Source {
        v1::Source {
            path: self.path.encode(),
            digest: self.digest.encode(),
            size: self.size,
        }
    }

    fn decode(message: v1::Source) -> Result<Self> {
        let path = SourcePath::new(&message.path);

        Ok(Self::new(path, digest(&message.digest)?, message.size))
    }
}

impl Wire for Reference {
    type Message = v1::Reference;

    fn encode(&self) -> v1::Reference {
        v1::Reference {
            from: self.from.encode(),
            text: self.text.clone(),
        }
    }

    fn decode(message: v1::Reference) -> Result<Self> {
        Ok(Self::new(SourcePath::new(&message.from), message.text))
    }
}

impl Wire for Resolution {
    type Message = v1::Resolution;

    fn encode(&self) -> v1::Resolution {
        let kind = match self {
            Self::Found(source) | Self::Ignored(source) => Some(Kind::Found(source.encode())),
            Self::Refused(why) => Some(Kind::Refused(why.clone())),
            _ => None,
        };

        let is_ignored = matches!(self, Self::Ignored(_));
        v1::Resolution { kind, is_ignored }
    }

    fn decode(message: v1::Resolution) -> Result<Self> {
        Ok(match message.kind {
            Some(Kind::Found(source)) if message.is_ignored => {
                Self::Ignored(Source::decode(source)?)
            }
            Some(Kind::Found(source)) => Self::Found(Source::decode(source)?),
            Some(Kind::Refused(why)) => Self::Refused(why),
            _ => Self::Missing,
        })
    }
}

impl Wire for Diagnostic {
    type Message = v1::Diagnostic;

    fn encode(&self) -> v1::Diagnostic {
        let (line, column) = self.position.unwrap_or_default();

        v1::Diagnostic {
            source: self.source.encode(),
            message: self.message.clone(),
            line,
            column,
            needed_by: self.needed_by.encode(),
        }
    }

    fn decode(message: v1::Diagnostic) -> Result<Self> {
        let mut diagnostic = Self::new(SourcePath::new(&message.source), message.message);
        diagnostic.position = (message.line > 0).then_some((message.line, message.column));
        diagnostic.needed_by = Wire::decode(message.needed_by)?;

        Ok(diagnostic)
    }
}

impl Wire for Delta {
    type Message = v1::Delta;

    fn encode(&self) -> v1::Delta {
        let unreadable = self.unreadable.iter();
        let unreadable = unreadable.map(|(path, why)| Diagnostic::new(path.clone(), why).encode());
        let config = self.config.as_ref();

        v1::Delta {
            complete: self.complete,
            provisional: self.provisional,
            changed: self.changed.encode(),
            unreadable: unreadable.collect(),
            removed: self.removed.encode(),
            references: self.references.encode(),
            config: config.map(|file| file.source.encode()),
            config_prefix: config.map(|file| file.prefix.encode()).unwrap_or_default(),
            warnings: self.warnings.encode(),
        }
    }

    fn decode(message: v1::Delta) -> Result<Self> {
        let unreadable: Vec<Diagnostic> = Wire::decode(message.unreadable)?;
        let config = message.config.map(Source::decode).transpose()?;
        let prefix = SourcePath::new(&message.config_prefix);

        let mut delta = Self::default();
        delta.complete = message.complete;
        delta.provisional = message.provisional;
        delta.changed = Wire::decode(message.changed)?;
        delta.unreadable = unreadable
            .into_iter()
            .map(|it| (it.source, it.message))
            .collect();
        delta.removed = Wire::decode(message.removed)?;
        delta.references = Wire::decode(message.references)?;
        delta.config = config.map(|source| ConfigFile::new(source, prefix));
        delta.warnings = Wire::decode(message.warnings)?;
        Ok(delta)
    }
}

impl Wire for Progress {
    type Message = v1::Progress;

    fn encode(&self) -> v1::Progress {
        v1::Progress {
            done: self.done,
            total: self.total,
            source: self.source.encode(),
            error: self.error.as_ref().map(Wire::encode),
        }
    }

    fn decode(message: v1::Progress) -> Result<Self> {
        let mut progress = Self::default();
        (progress.done, progress.total) = (message.done, message.total);
        progress.source = SourcePath::new(&message.source);
        progress.error = message.error.map(Wire::decode).transpose()?;

        Ok(progress)
    }
}

impl Wire for ChannelStatus {
    type Message = v1::ChannelStatus;

    fn encode(&self) -> v1::ChannelStatus {
        let (done, total) = self.progress.unwrap_or_default();

        v1::ChannelStatus {
            is_building: self.progress.is_some(),
            done,
            total,
            errors: self.errors.encode(),
            failure: self.failure.clone().unwrap_or_default(),
        }
    }

    fn decode(message: v1::ChannelStatus) -> Result<Self> {
        Ok(Self {
            progress: message.is_building.then_some((message.done, message.total)),
            errors: Wire::decode(message.errors)?,
            failure: Some(message.failure).filter(|it| !it.is_empty()),
        })
    }
}

impl Wire for Entry {
    type Message = v1::Asset;

    fn encode(&self) -> v1::Asset {
        v1::Asset {
            name: self.name.to_string(),
            kind: self.kind.clone(),
            digest: self.digest.encode(),
        }
    }

    fn decode(message: v1::Asset) -> Result<Self> {
        Ok(Self::new(
            message.name,
            message.kind,
            digest(&message.digest)?,
        ))
    }
}

impl Wire for Report {
    type Message = v1::Report;

    fn encode(&self) -> v1::Report {
        v1::Report {
            root: self.root.encode(),
            quality: self.quality.encode(),
            built: self.built,
            cached: self.cached,
            assets: self.assets.encode(),
            removed: self.removed.iter().map(ToString::to_string).collect(),
            errors: self.errors.encode(),
            warnings: self.warnings.encode(),
            elapsed_micros: self.elapsed.as_micros() as u64,
        }
    }

    fn decode(message: v1::Report) -> Result<Self> {
        let mut report = Self::default();
        report.root = Wire::decode(message.root)?;
        report.quality = Quality::decode(message.quality)?;
        (report.built, report.cached) = (message.built, message.cached);
        report.assets = Wire::decode(message.assets)?;
        report.removed = message.removed.into_iter().map(Into::into).collect();
        report.errors = Wire::decode(message.errors)?;
        report.warnings = Wire::decode(message.warnings)?;
        report.elapsed = Duration::from_micros(message.elapsed_micros);
        Ok(report)
    }
}
