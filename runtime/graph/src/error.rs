/// Why a graph could not run.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A pass needs the contents of a transient resource that no pass has written.
    #[error("pass '{pass}' needs '{resource}', which nothing has written")]
    NeverWritten {
        /// The pass.
        pass: String,
        /// The resource.
        resource: String,
    },

    /// A pass holds a version of a resource that another pass has replaced.
    #[error("pass '{pass}' uses a version of '{resource}' that pass '{writer}' has overwritten")]
    Overwritten {
        /// The pass.
        pass: String,
        /// The resource.
        resource: String,
        /// The pass that wrote it last.
        writer: String,
    },

    /// A pass writes a resource that it also uses in another way.
    #[error("pass '{pass}' writes '{resource}' and also uses it in another way")]
    Conflict {
        /// The pass.
        pass: String,
        /// The resource.
        resource: String,
    },

    /// A pass was given a resource of another graph.
    #[error("pass '{pass}' uses a resource of another graph")]
    Foreign {
        /// The pass.
        pass: String,
    },

    /// A pass declares targets, and then dispatches instead of drawing.
    #[error("pass '{pass}' has targets, so it must draw")]
    TargetsWithoutDraws {
        /// The pass.
        pass: String,
    },

    /// The GPU refused something.
    #[error(transparent)]
    Gpu(#[from] alcedo_gpu::Error),
}
