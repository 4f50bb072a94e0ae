//! Turning a pass into a command list of its own.

use alcedo_gpu::{
    Barrier, CommandList, Constants, Dispatch, Draw, Error, Handle, RawHandle, RenderPass, Result,
    ShaderArgument, Texture, View, ViewsDesc,
};
use bytemuck::NoUninit;

use crate::Pool;
use crate::pass::{Pass, Work};
use crate::pool::Placement;

/// Takes the draws of a pass.
///
/// Space 0 of every draw is what the pass declared. The other spaces are for resources that no pass
/// writes, such as meshes and materials.
pub struct Draws<'a> {
    list: &'a mut CommandList,
    draws: &'a mut Vec<Draw>,
    argument: ShaderArgument,
}

impl Draws<'_> {
    /// Stores the contents of a constant buffer for the draws of this pass.
    pub fn constants(&mut self, value: &impl NoUninit) -> Constants {
        self.list.constants(value)
    }

    /// Appends a draw.
    pub fn push(&mut self, mut draw: Draw) {
        draw.arguments[0] = self.argument;
        self.draws.push(draw);
    }
}

pub(crate) fn record(
    pass: Pass,
    work: Work<'_>,
    barriers: Vec<Barrier>,
    placement: &Placement,
    pool: &mut Pool,
) -> Result<CommandList> {
    let argument = argument(&pass, placement, pool)?;
    let mut list = pass.list;
    list.barriers(barriers);

    match work {
        Work::Dispatch(pipeline, groups) => {
            let mut dispatch = Dispatch::new(pipeline, groups);
            dispatch.arguments[0] = argument;
            list.dispatch(dispatch);
        }
        Work::Draw(record_draws) => {
            let mut render = RenderPass::new();
            for (node, load) in pass.colors {
                render = render.color(texture(placement.handle(node))?, load);
            }
            if let Some((node, load)) = pass.depth {
                render = render.depth(texture(placement.handle(node))?, load);
            }

            record_draws(&mut Draws {
                list: &mut list,
                draws: &mut render.draws,
                argument,
            });
            list.render(render);
        }
    }

    Ok(list)
}

/// The pass's own shader argument, for space 0.
fn argument(pass: &Pass, placement: &Placement, pool: &mut Pool) -> Result<ShaderArgument> {
    let mut desc = ViewsDesc::new();

    for &node in &pass.reads {
        desc = desc.read(view(placement.handle(node), 0)?);
    }
    for &(node, mip) in &pass.writes {
        desc = desc.write(view(placement.handle(node), mip)?);
    }
    for &sampler in &pass.samplers {
        desc = desc.sampler(pool.sampler(sampler)?);
    }

    let is_empty = desc.handles().next().is_none();
    let views = (!is_empty).then(|| pool.views(pass.name, desc));
    Ok(ShaderArgument::new(views.transpose()?, pass.constants))
}

fn view(handle: RawHandle, mip: u32) -> Result<View> {
    Ok(match handle.typed() {
        Some(buffer) => View::Buffer(buffer),
        None if mip == 0 => View::Texture(texture(handle)?),
        None => View::Mip(texture(handle)?, mip),
    })
}

fn texture(handle: RawHandle) -> Result<Handle<Texture>> {
    handle.typed().ok_or(Error::StaleHandle(handle))
}
