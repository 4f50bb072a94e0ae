"""A git repository of the working tree, to install from and then to delete."""

import json
import os
import shlex
import shutil
import subprocess
import uuid
from pathlib import Path

from programs import REPOSITORY, built


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)

    assert done.returncode == 0, f"{command}:\n{done.stdout[-3000:]}{done.stderr[-3000:]}"
    return done.stdout


class Checkout:
    def __init__(self, parent):
        # Cargo names its own copies after the folder.
        self.folder = parent / f"alcedo-{uuid.uuid4().hex}"
        self.url = self.folder.as_uri()

        output("git", "init", self.folder)
        self.git(f"--work-tree={REPOSITORY}", "add", "--all")
        self.git("checkout-index", "--all")
        self.commit()

        # Dependencies come from the workspace's build. The wrapper gives the workspace's own crates
        # other names there, so all of them are compiled from this checkout and none is replaced.
        # Its path is new each time, since cargo never looks for changes in its own copies.
        wrapper = parent / f"wrapper-{self.folder.name}" / "env"
        wrapper.parent.mkdir()
        wrapper.symlink_to(shutil.which("env"))

        self.build = built("alcedo").parent
        self.earlier_builds = self.crate_builds()
        self.environment = os.environ | {
            "CARGO_BUILD_BUILD_DIR": str(self.build.parent),
            "CARGO_TARGET_DIR": str(parent / "target"),
            "CARGO_INCREMENTAL": "0",
            "RUSTC_WORKSPACE_WRAPPER": str(wrapper),
        }

    def crate_builds(self):
        """The hash of each build of the workspace's own crates."""
        return {it.name.rpartition("-")[2] for it in self.build.glob(".fingerprint/alcedo-*")}

    def git(self, *arguments):
        output("git", *arguments, cwd=self.folder)

    def commit(self):
        settings = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"]
        options = [word for setting in settings for word in ("-c", setting)]

        self.git(*options, "commit", "--all", "--no-verify", "--message=Test")

    def run(self, *command, cwd=None):
        return output(*command, cwd=cwd or self.folder, env=self.environment)

    def members(self):
        """What cargo says of each package of the workspace, by its folder."""
        metadata = json.loads(self.run("cargo", "metadata", "--no-deps", "--format-version=1"))

        return {
            Path(it["manifest_path"]).parent.relative_to(self.folder): it
            for it in metadata["packages"]
        }

    def files_read(self):
        """The files here that went into the debug build of `alcedo`."""
        listing = Path(self.environment["CARGO_TARGET_DIR"], "debug/alcedo.d").read_text()
        paths = [Path(word).resolve() for word in shlex.split(listing)[1:]]
        own = [it for it in paths if it.is_relative_to(self.folder) and it.is_file()]

        return {path.relative_to(self.folder) for path in own}

    def unify_features(self):
        """Makes `alcedo` ask for every feature of a dependency that any package here asks for.

        Built alone it needs fewer, so cargo would compile most dependencies a second time.
        """
        features = {}
        for package in self.members().values():
            for it in package["dependencies"]:
                if it["source"] and not it["optional"]:
                    table = "build-dependencies" if it["kind"] == "build" else "dependencies"
                    features.setdefault((table, it["name"]), set()).update(it["features"])

        with (self.folder / "cli/Cargo.toml").open("a") as file:
            for (table, name), wanted in features.items():
                file.write(f"\n[target.'cfg(all())'.{table}.{name}]\n")
                file.write(f"workspace = true\nfeatures = {json.dumps(sorted(wanted))}\n")

        self.run("cargo", "update", "--workspace", "--offline")
        self.commit()

    def remove(self):
        """Also removes cargo's copies of it, and all that was built but not installed."""
        cargo_home = Path(os.environ.get("CARGO_HOME") or Path.home() / ".cargo")
        copies = cargo_home.glob(f"git/*/{self.folder.name}-*")

        builds = self.crate_builds() - self.earlier_builds
        compiled = [path for it in builds for path in self.build.glob(f"*/*-{it}*")]

        for path in [self.folder, Path(self.environment["CARGO_TARGET_DIR"]), *copies, *compiled]:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
