//! Plays command lists against the states of resources. It knows only what commands touch, and
//! nothing of how anyone planned their barriers.

use std::collections::HashMap;

use super::{Body, Resource, Targets};
use crate::{
    Access, Barrier, Binding, BindingKind, Command, CommandList, Draw, Error, Handle, HandleMap,
    Load, Pipeline, RawHandle, RenderPass, Result, ShaderArgument, Texture, TextureDesc,
};

#[derive(Clone, Copy)]
pub(super) struct State {
    ready_for: Access,
    has_contents: bool,
    /// One bit for each mip that was written since the last barrier.
    unfinished: u32,
}

impl State {
    pub(super) fn new(has_contents: bool) -> Self {
        Self {
            ready_for: Access::Read,
            has_contents,
            unfinished: 0,
        }
    }
}

/// Keeps its changes apart, so that a refused submission leaves no trace.
pub(super) struct Checker<'a> {
    resources: &'a HandleMap<Resource>,
    states: &'a HashMap<RawHandle, State>,
    changes: HashMap<RawHandle, State>,
    list: &'a str,
}

impl<'a> Checker<'a> {
    pub(super) fn new(
        resources: &'a HandleMap<Resource>,
        states: &'a HashMap<RawHandle, State>,
    ) -> Self {
        Self {
            resources,
            states,
            changes: HashMap::new(),
            list: "the host",
        }
    }

    pub(super) fn into_changes(self) -> HashMap<RawHandle, State> {
        self.changes
    }

    pub(super) fn run(&mut self, list: &'a CommandList) -> Result<()> {
        self.list = list.name();

        for command in list.commands() {
            match command {
                Command::Barriers(barriers) => {
                    for barrier in barriers {
                        self.barrier(barrier)?;
                    }
                }
                Command::Render(pass) => self.render(pass, list)?,
                Command::Dispatch(dispatch) => {
                    self.shade(dispatch.pipeline, None, &dispatch.arguments, list)?;
                }
            }
        }

        Ok(())
    }

    fn barrier(&mut self, barrier: &Barrier) -> Result<()> {
        let before = self.state(barrier.resource, barrier.before)?;

        let allowed = match (&self.resources.get(barrier.resource)?.body, barrier.after) {
            (_, Access::Read) | (Body::Buffer(_), Access::Write) => true,
            (Body::Texture(desc), Access::Write) => desc.writable,
            (Body::Texture(desc), Access::ColorTarget) => desc.target && !desc.format.is_depth(),
            (Body::Texture(desc), Access::DepthTarget) => desc.target && desc.format.is_depth(),
            _ => false,
        };
        if !allowed {
            let cause = format!("was not created for {:?}", barrier.after);
            return Err(Error::Invalid(self.about(barrier.resource, &cause)));
        }

        let after = State {
            ready_for: barrier.after,
            has_contents: before.has_contents && !barrier.discard,
            unfinished: 0,
        };
        self.changes.insert(barrier.resource, after);
        Ok(())
    }

    fn render(&mut self, pass: &RenderPass, list: &CommandList) -> Result<()> {
        let mut colors = Vec::new();
        let mut sizes = Vec::new();

        for &(texture, load) in &pass.colors {
            let desc = self.target(texture, Access::ColorTarget, load == Load::Keep)?;
            colors.push(desc.format);
            sizes.push(desc.size);
        }
        if let Some((texture, load)) = pass.depth {
            let desc = self.target(texture, Access::DepthTarget, load == Load::Keep)?;
            sizes.push(desc.size);
        }

        sizes.dedup();
        if sizes.len() != 1 {
            return Err(self.invalid("a render pass needs targets, all of one size"));
        }

        let depth = pass.depth.is_some();
        let targets = Targets { colors, depth };
        for draw in &pass.draws {
            self.indices(draw)?;
            self.shade(draw.pipeline, Some(&targets), &draw.arguments, list)?;
        }

        Ok(())
    }

    fn target(
        &mut self,
        texture: Handle<Texture>,
        access: Access,
        keep: bool,
    ) -> Result<TextureDesc> {
        if keep && !self.state(texture.raw(), access)?.has_contents {
            return Err(self.hazard(texture.raw(), "is kept, but holds nothing"));
        }

        self.write(texture.raw(), access, 0)?;
        match &self.resources.get(texture)?.body {
            Body::Texture(desc) => Ok(*desc),
            _ => Err(Error::StaleHandle(texture.raw())),
        }
    }

    fn indices(&self, draw: &Draw) -> Result<()> {
        let Some((buffer, format)) = draw.indices else {
            return Ok(());
        };

        let needed = u64::from(draw.range.end) * format.bytes();
        match self.resources.get(buffer)?.body {
            Body::Buffer(size) if needed <= size => self.read(buffer.raw()),
            _ => Err(self.invalid("a draw runs past the end of its indices")),
        }
    }

    fn shade(
        &mut self,
        pipeline: Handle<Pipeline>,
        targets: Option<&Targets>,
        arguments: &[ShaderArgument],
        list: &CommandList,
    ) -> Result<()> {
        let Body::Pipeline(bindings, expected) = &self.resources.get(pipeline)?.body else {
            return Err(Error::StaleHandle(pipeline.raw()));
        };

        if expected.as_ref() != targets {
            let cause = format!("draws into {expected:?}, not {targets:?}");
            return Err(Error::Invalid(self.about(pipeline.raw(), &cause)));
        }

        for binding in bindings {
            if !self.bind(binding, &arguments[binding.space as usize], list)? {
                let cause = format!("needs {binding}");
                return Err(Error::Invalid(self.about(pipeline.raw(), &cause)));
            }
        }

        Ok(())
    }

    /// Makes the access that a binding stands for. Returns whether the argument provides it.
    fn bind(
        &mut self,
        binding: &Binding,
        argument: &ShaderArgument,
        list: &CommandList,
    ) -> Result<bool> {
        if binding.kind == BindingKind::Constants {
            let offset = argument.constants.map(|constants| constants.offset());
            return Ok(offset.is_some_and(|offset| offset < list.data().len()));
        }

        let Some(handle) = argument.views else {
            return Ok(false);
        };
        let Body::Views(views) = &self.resources.get(handle)?.body else {
            return Err(Error::StaleHandle(handle.raw()));
        };

        for member in views.handles() {
            self.resources.get(member)?;
        }
        if !views.provides(binding) {
            return Ok(false);
        }

        let register = binding.register as usize;
        match binding.kind {
            BindingKind::Texture | BindingKind::Buffer => {
                self.read(views.reads[register].resource())?;
            }
            BindingKind::WritableTexture | BindingKind::WritableBuffer => {
                let view = views.writes[register];
                self.write(view.resource(), Access::Write, view.mip())?;
            }
            BindingKind::Constants | BindingKind::Sampler => {}
        }

        Ok(true)
    }

    pub(super) fn read(&self, resource: RawHandle) -> Result<()> {
        if !self.state(resource, Access::Read)?.has_contents {
            return Err(self.hazard(resource, "is read, but holds nothing"));
        }

        Ok(())
    }

    fn write(&mut self, resource: RawHandle, access: Access, mip: u32) -> Result<()> {
        let mut state = self.state(resource, access)?;

        if state.unfinished & (1 << mip) != 0 {
            return Err(self.hazard(resource, "is written twice with no barrier between"));
        }

        state.unfinished |= 1 << mip;
        state.has_contents = true;
        self.changes.insert(resource, state);
        Ok(())
    }

    /// The state of a resource that must be ready for `access`.
    fn state(&self, resource: RawHandle, access: Access) -> Result<State> {
        let changed = self.changes.get(&resource);
        let Some(&state) = changed.or_else(|| self.states.get(&resource)) else {
            return Err(Error::StaleHandle(resource));
        };

        if state.ready_for != access {
            let cause = format!("is ready for {:?}, not {access:?}", state.ready_for);
            return Err(self.hazard(resource, &cause));
        }

        Ok(state)
    }

    fn about(&self, resource: RawHandle, cause: &str) -> String {
        let name = self.resources.get(resource).map_or("?", |r| &r.name);
        format!("in {}: '{name}' {cause}", self.list)
    }

    fn hazard(&self, resource: RawHandle, cause: &str) -> Error {
        Error::Hazard(self.about(resource, cause))
    }

    fn invalid(&self, cause: &str) -> Error {
        Error::Invalid(format!("in {}: {cause}", self.list))
    }
}
