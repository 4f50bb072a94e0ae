//! The worker's side: DXC and SPIRV-Cross.

use std::collections::BTreeMap;
use std::io::{stdin, stdout};
use std::process::exit;
use std::sync::mpsc;

use hassle_rs::{Dxc, DxcIncludeHandler, HassleError};

use super::{Hello, Invocation, Reply, Request, receive, send};
use crate::diagnostics::file_name;
use crate::{dxil, metal};

/// A warning that every call gives. An empty log is a null pointer, which `hassle-rs` 0.12 would
/// make a slice of.
const FILLER: &str = "alcedo_keeps_the_log_from_being_empty";

/// Serves a [`ShaderPipeline`](crate::ShaderPipeline) over standard input and output, and ends the
/// process when that closes.
pub fn run_worker() -> ! {
    let Ok(Hello { dxc }) = receive(&mut stdin()) else {
        exit(2);
    };

    // This thread only listens, so that a compiler that hangs cannot outlive its parent.
    let (requests, inbox) = mpsc::channel();
    let compiling = std::thread::Builder::new().stack_size(64 << 20);
    let started = compiling.spawn(move || {
        let _ = std::panic::catch_unwind(|| serve(Dxc::new(Some(dxc)), inbox));
        exit(1)
    });

    while let (Ok(_), Ok(request)) = (&started, receive(&mut stdin())) {
        let _ = requests.send(request);
    }
    exit(0)
}

fn serve(dxc: Result<Dxc, HassleError>, inbox: mpsc::Receiver<Request>) -> std::io::Result<()> {
    let dxc = match dxc.and_then(|dxc| dxc.create_compiler().map(drop).map(|()| dxc)) {
        Ok(dxc) => dxc,
        Err(error) => return send(&mut stdout(), &failed(error)),
    };
    send(&mut stdout(), &succeeded(Vec::new()))?;

    for request in inbox {
        let reply = match request {
            Request::Preprocess(call) => invoke(&dxc, &call, false).unwrap_or_else(failed),
            Request::Compile(call) => invoke(&dxc, &call, true).unwrap_or_else(failed),
            Request::ToMetal(spirv, table) => {
                metal::translate(&spirv, &table).map_or_else(failed, succeeded)
            }
        };

        send(&mut stdout(), &reply)?;
    }

    Ok(())
}

fn succeeded(output: Vec<u8>) -> Reply {
    Reply {
        output: Some(output),
        ..Reply::default()
    }
}

fn failed(error: impl ToString) -> Reply {
    Reply {
        log: error.to_string(),
        ..Reply::default()
    }
}

struct Loader<'a> {
    files: &'a BTreeMap<String, String>,
    not_found: Option<String>,
}

impl DxcIncludeHandler for Loader<'_> {
    fn load_source(&mut self, name: String) -> Option<String> {
        let text = self.files.get(name.trim_start_matches('.')).cloned();
        if text.is_none() {
            self.not_found.get_or_insert(name);
        }

        // DXC takes an empty blob for a failure.
        text.map(|text| text + "\n")
    }
}

fn invoke(dxc: &Dxc, call: &Invocation, compiles: bool) -> Result<Reply, HassleError> {
    let (compiler, library) = (dxc.create_compiler()?, dxc.create_library()?);

    let name = file_name(0);
    let text = call.files.get(&name).map_or("", String::as_str);
    let text = format!("#warning {FILLER}\n#line 1\n{text}\n");
    let source = library.create_blob_with_encoding_from_str(&text)?;

    let arguments: Vec<&str> = call.arguments.iter().map(String::as_str).collect();
    let defines = call.defines.iter();
    let defines: Vec<_> = defines
        .map(|(name, value)| (&**name, Some(&**value)))
        .collect();
    let mut loader = Loader {
        files: &call.files,
        not_found: None,
    };

    let handler = Some(&mut loader as &mut dyn DxcIncludeHandler);
    let outcome = if compiles {
        let Invocation { entry, profile, .. } = call;
        compiler.compile(
            &source, &name, entry, profile, &arguments, handler, &defines,
        )
    } else {
        compiler.preprocess(&source, &name, &arguments, handler, &defines)
    };

    let (result, output) = match outcome {
        Ok(result) => {
            let output = result.get_result()?.to_vec();
            (result, Some(output))
        }
        Err((result, _)) => (result, None),
    };

    let log = hassle_rs::DxcBlob::from(result.get_error_buffer()?);
    let log = String::from_utf8_lossy(log.as_ref()).replace('\0', "");
    let log = Vec::from_iter(log.lines().filter(|line| !line.contains(FILLER))).join("\n");

    let mut listing = String::new();
    if let Some(container) = output.as_ref().filter(|it| it.starts_with(b"DXBC")) {
        let part = dxil::reflection_part(container).unwrap_or(container);
        let text = compiler.disassemble(&library.create_blob_with_encoding(part)?.into())?;
        let text = hassle_rs::DxcBlob::from(text);

        let text = String::from_utf8_lossy(text.as_ref());
        listing = text
            .split("\ntarget ")
            .next()
            .unwrap_or_default()
            .to_owned();
    }

    Ok(Reply {
        output,
        log,
        listing,
        not_found: loader.not_found,
    })
}
