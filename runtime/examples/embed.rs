//! Draws what `alcedo watch PROJECT --listen 127.0.0.1:7411` builds, and again after each save.
//!
//!     cargo run -p alcedo-runtime --example embed -- http://127.0.0.1:7411 frame.pam

use std::error::Error;
use std::sync::mpsc;
use std::time::Duration;

use alcedo_runtime::cas::{Cas, Channel};
use alcedo_runtime::renderer::{Reloader, Update};
use alcedo_runtime::{AssetClient, Loader, Renderer, SHADER_SOURCES, View};

const HEADER: &[u8] =
    b"P7\nWIDTH 640\nHEIGHT 360\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB_ALPHA\nENDHDR\n";

fn main() -> Result<(), Box<dyn Error>> {
    let [_, url, output] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: embed URL FILE.pam".into());
    };

    let cas = Cas::memory();
    let shaders = alcedo_runtime::assets::build_files(url, SHADER_SOURCES, &cas)?;
    let client = AssetClient::connect(url, Channel::default(), cas)?;

    let gpu = alcedo_runtime::open_gpu()?;
    let mut renderer = Renderer::new(&gpu);

    let (sender, loaded) = mpsc::channel();
    let reloader = Reloader::spawn(Loader::new(&gpu), move |world| drop(sender.send(world)));
    reloader.offer(Update::Shaders(shaders));

    loop {
        if let Some(project) = client.next(Duration::from_millis(16)) {
            reloader.offer(Update::Project(project));
        }

        // A game would keep the newest world, and draw it every time round.
        match loaded.try_recv() {
            Ok(Ok(world)) => {
                let view = View::new(world.camera(16.0 / 9.0), [640, 360]);
                let pixels = renderer.draw(&world, &view)?.read_srgb()?;

                std::fs::write(output, [HEADER, &pixels].concat())?;
                println!("drew {}", world.root());
            }
            Ok(Err(error)) => eprintln!("keeping the last picture: {error}"),
            Err(_) => {}
        }
    }
}
