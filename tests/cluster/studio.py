"""A stack, and the steps and checks that the tests share."""

import contextlib
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import grpc
import projects
import pytest
from alcedo_client import Client
from child import Child, until
from stack import Stack

HASTY = {"ALCEDO_HEARTBEAT_TIMEOUT": "2s"}
"""For tests that wait for a silent process to be given up. Under load an action may run twice."""

UNSHARE = ["unshare", "--map-root-user", "--mount"]

CONTAINER_SHM = 64 << 20
"""Docker's default. A larger /dev/shm may be the whole machine's, which no test may fill."""


class Studio(Stack):
    def project(self, files):
        return projects.write(self.path("project"), files)

    def local_root(self, folder):
        return self.client().run("build", folder)["root"]

    def local_assets(self, folder):
        return self.client().run("build", folder)["assets"]

    def assert_sound(self, report, folder, replica):
        """The root is a local build's, it is published, and the whole store is intact."""
        assert report["errors"] == []
        assert report["root"] == self.local_root(folder)

        auditor = self.client(replica.url)
        assert auditor.run("ls", "default")["root"] == report["root"]

        found = auditor.run("verify")
        assert found["problems"] == []
        assert found["checked"] > len(report["assets"])

    def held_worker(self, *flags, at="", **env):
        """A worker whose reads of blobs stall until the rule is lifted, and so its actions do."""
        proxy = self.bucket_proxy()
        hold = proxy.inject("stall", lambda it: f"blobs/{at}" in it.target and is_download(it))

        return self.worker(*flags, ALCEDO_GCS_ENDPOINT=proxy.url, **env), hold

    def python_client(self, url, token=None, authority=None):
        return self.enter_context(contextlib.closing(Client(url, token, authority)))

    def small_disk(self, mebibytes):
        """A tmpfs in a namespace that ends with the test, or else a container's own /dev/shm."""
        if shutil.disk_usage("/dev/shm").total <= CONTAINER_SHM and not allows_namespaces():
            return Path(self.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm")))

        (point := self.path("disk")).mkdir()
        script = f'mount -t tmpfs -o size={mebibytes}m none "$0" && echo ready >&2 && read _'
        command = [*UNSHARE, "sh", "-c", script, point]

        holder = self.adopt(Child("unshare", command, {}))
        holder.wait_for_text("ready")
        return point.joinpath(f"/proc/{holder.process.pid}/root{point}")


def allows_namespaces():
    return subprocess.run([*UNSHARE, "true"], capture_output=True, check=False).returncode == 0


def is_download(exchange):
    return "alt=media" in exchange.target


def wait_until_struck(rule, times=1):
    until(lambda: len(rule.struck) >= times, f"the fault {rule.fault!r}")


def started(*workers):
    """The key of each action that the workers have started, as often as they did."""
    return [event["key"] for worker in workers for event in worker.events("action started")]


def report_number(watch, number):
    """Waits for a report of `alcedo watch`, counting from 1."""
    watch.until(lambda: len(watch.output) >= number, f"report {number}")
    return json.loads(watch.output[number - 1])


def refusal(call):
    """The status with which a gRPC call fails."""
    with pytest.raises(grpc.RpcError) as caught:
        call()

    return caught.value.code().name, caught.value.details()
