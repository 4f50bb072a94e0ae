//! The loader, the instance, and what the validation layer says.

use std::ffi::{CStr, c_void};

use alcedo_gpu::{Error, Result};
use ash::{ext, khr, vk};
use parking_lot::Mutex;

use crate::convert::error;
use crate::renderdoc::RenderDoc;

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

/// One fault tends to repeat with every draw, and its first messages say all there is to know.
const MAX_MESSAGES: usize = 16;

/// Each is enabled where it exists, so that one instance serves any window, or none.
const SURFACE_EXTENSIONS: [&CStr; 6] = [
    khr::surface::NAME,
    khr::xlib_surface::NAME,
    khr::xcb_surface::NAME,
    khr::wayland_surface::NAME,
    khr::win32_surface::NAME,
    ext::metal_surface::NAME,
];

type Messages = Mutex<Vec<String>>;

pub(crate) struct Instance {
    pub(crate) raw: ash::Instance,
    /// The surface extensions that are enabled.
    pub(crate) surfaces: Vec<&'static CStr>,
    /// Whether its devices can be told the names of things.
    pub(crate) takes_names: bool,
    pub(crate) renderdoc: Option<RenderDoc>,
    messenger: Option<(ext::debug_utils::Instance, vk::DebugUtilsMessengerEXT)>,
    /// Boxed, because the layer holds its address.
    messages: Box<Messages>,
    pub(crate) entry: ash::Entry,
}

impl Instance {
    pub(crate) fn new(validate: bool) -> Result<Self> {
        // SAFETY: this opens the system's Vulkan loader, which `entry` keeps open for all its users.
        let entry = unsafe { ash::Entry::load() }.map_err(no_driver)?;

        let surfaces = offered(&entry, None, &SURFACE_EXTENSIONS)?;
        let takes_names = validate || !offered(&entry, None, &[ext::debug_utils::NAME])?.is_empty();

        let mut extensions: Vec<_> = surfaces.iter().map(|name| name.as_ptr()).collect();
        extensions.extend(takes_names.then_some(ext::debug_utils::NAME.as_ptr()));
        let mut layers = Vec::new();
        if validate {
            layers.push(VALIDATION_LAYER.as_ptr());
            extensions.push(ext::validation_features::NAME.as_ptr());
        }

        let application = vk::ApplicationInfo::default()
            .engine_name(c"Alcedo")
            .api_version(vk::API_VERSION_1_3);
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut features =
            vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        let mut info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_layer_names(&layers)
            .enabled_extension_names(&extensions);
        if validate {
            info = info.push_next(&mut features);
        }

        // Layers that take settings leave shaders out of their checks of synchronisation by default.
        let settings = [vk::LayerSettingEXT {
            p_layer_name: VALIDATION_LAYER.as_ptr(),
            p_setting_name: c"syncval_shader_accesses_heuristic".as_ptr(),
            ty: vk::LayerSettingTypeEXT::BOOL32,
            value_count: 1,
            p_values: std::ptr::from_ref(&vk::TRUE).cast(),
            ..Default::default()
        }];
        let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(&settings);

        // The layer reads them though the extension is not enabled, which old loaders would refuse.
        let wanted = [ext::layer_settings::NAME];
        if validate && !offered(&entry, Some(VALIDATION_LAYER), &wanted)?.is_empty() {
            info = info.push_next(&mut settings);
        }

        // SAFETY: every name in `info` is a static C string, and the setting's value a constant.
        let raw = unsafe { entry.create_instance(&info, None) }.map_err(refusal)?;

        let mut instance = Self {
            raw,
            surfaces,
            takes_names,
            renderdoc: RenderDoc::attached(),
            messenger: None,
            messages: Box::default(),
            entry,
        };
        if validate {
            instance.listen()?;
        }

        Ok(instance)
    }

    /// Fails once validation has said anything.
    pub(crate) fn check(&self) -> Result<()> {
        match self.messages.lock().as_slice() {
            [] => Ok(()),
            messages => Err(Error::Validation(messages.to_vec())),
        }
    }

    fn listen(&mut self) -> Result<()> {
        use vk::DebugUtilsMessageSeverityFlagsEXT as Severity;
        use vk::DebugUtilsMessageTypeFlagsEXT as Type;

        let functions = ext::debug_utils::Instance::new(&self.entry, &self.raw);
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Type::VALIDATION | Type::PERFORMANCE)
            .pfn_user_callback(Some(keep_message))
            .user_data(std::ptr::from_ref(&*self.messages).cast_mut().cast());

        // SAFETY: the extension is enabled, and `messages` outlives the messenger.
        let messenger = unsafe { functions.create_debug_utils_messenger(&info, None) };
        self.messenger = Some((functions, messenger.map_err(error)?));
        Ok(())
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: every device and surface keeps the instance alive, so none is left.
        unsafe {
            if let Some((functions, messenger)) = &self.messenger {
                functions.destroy_debug_utils_messenger(*messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}

/// Those of `wanted` that a layer has or, with none, the drivers.
fn offered(
    entry: &ash::Entry,
    layer: Option<&CStr>,
    wanted: &[&'static CStr],
) -> Result<Vec<&'static CStr>> {
    // SAFETY: the loader is open.
    let offered =
        unsafe { entry.enumerate_instance_extension_properties(layer) }.map_err(refusal)?;
    let is_offered = |name: &&CStr| {
        let mut names = offered.iter().map(|found| found.extension_name_as_c_str());
        names.any(|found| found == Ok(name))
    };

    Ok(wanted.iter().copied().filter(is_offered).collect())
}

unsafe extern "system" fn keep_message(
    _severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _types: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    messages: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes valid data, and the pointer that `Instance::listen` gave it.
    let (id, text, messages) = unsafe {
        let (data, messages) = (&*data, &*messages.cast::<Messages>());
        (
            data.message_id_name_as_c_str(),
            data.message_as_c_str(),
            messages,
        )
    };
    let [id, text] = [id, text].map(|it| it.unwrap_or_default().to_string_lossy());

    let mut messages = messages.lock();
    if messages.len() < MAX_MESSAGES {
        messages.push(format!("{id}: {text}"));
    }

    vk::FALSE
}

fn refusal(result: vk::Result) -> Error {
    match result {
        vk::Result::ERROR_LAYER_NOT_PRESENT => Error::Unavailable(
            "the Vulkan validation layer is missing or cannot be loaded: install the Vulkan SDK or \
             vulkan-validationlayers, or set VK_LOADER_DEBUG=error to see why"
                .into(),
        ),
        other => no_driver(other),
    }
}

pub(crate) fn no_driver(cause: impl std::fmt::Display) -> Error {
    Error::Unavailable(format!(
        "no Vulkan 1.3 driver was found ({cause}): install your GPU's driver, or \
         mesa-vulkan-drivers to draw on the CPU"
    ))
}
