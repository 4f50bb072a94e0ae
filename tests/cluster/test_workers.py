"""Workers that die, stop or differ, and the order in which they work."""

import json
from pathlib import Path

import projects
import pytest
from studio import HASTY, report_number, started, wait_until_struck


def test_the_action_of_a_killed_worker_goes_to_another(stack, scene):
    stack.env |= HASTY
    replica, (doomed, hold) = stack.replica(), stack.held_worker()
    build = stack.client(replica.url).start("build", scene)

    wait_until_struck(hold)
    key = doomed.wait_for("action started")["key"]
    doomed.kill()
    heir = stack.worker()

    stack.assert_sound(build.result(), scene, replica)
    assert heir.wait_for("action started", key=key)["attempt"] == 2


def test_on_sigterm_a_worker_finishes_its_action_and_takes_no_other(stack, scene):
    replica, (leaving, hold) = stack.replica(), stack.held_worker("--grace", "1h")
    build = stack.client(replica.url).start("build", scene)

    wait_until_struck(hold)
    leaving.terminate()
    leaving.wait_for("stopping")
    hold.lift()
    assert leaving.wait() == 0
    assert [it["outcome"] for it in leaving.events("action ended")] == ["built"]

    heir = stack.worker()
    stack.assert_sound(build.result(), scene, replica)
    assert started(leaving)[0] not in started(heir)


def test_on_sigterm_a_worker_hands_back_what_outlasts_its_grace(stack, scene):
    # With this timeout, only handing back can bring the action to another worker.
    stack.env["ALCEDO_HEARTBEAT_TIMEOUT"] = "1h"
    replica, (leaving, hold) = stack.replica(), stack.held_worker("--grace", "100ms")
    build = stack.client(replica.url).start("build", scene)

    wait_until_struck(hold)
    leaving.terminate()
    assert leaving.wait() == 0
    key = leaving.wait_for("action ended", outcome="returned")["key"]

    heir = stack.worker()
    stack.assert_sound(build.result(), scene, replica)
    assert heir.wait_for("action started", key=key)["attempt"] == 1


def test_a_worker_that_is_cut_off_from_nats_loses_its_action_and_later_rejoins(stack, scene):
    stack.env |= HASTY
    replica, link = stack.replica(), stack.tcp_proxy(stack.nats.port)
    lonely, hold = stack.held_worker(ALCEDO_NATS=f"nats://127.0.0.1:{link.port}")
    client = stack.client(replica.url)
    build = client.start("build", scene)

    wait_until_struck(hold)
    link.stall()
    heir = stack.worker()
    stack.assert_sound(build.result(), scene, replica)
    assert started(lonely)[0] in started(heir)

    heir.terminate()
    assert heir.wait() == 0
    lonely.wait_for("lost the connection to NATS")
    hold.lift()
    link.cut()

    projects.write(scene, {"new.png": projects.picture("new")})
    stack.assert_sound(client.run("build", scene), scene, replica)


def test_an_action_that_keeps_killing_workers_fails_alone(stack):
    stack.env |= HASTY
    poison = projects.picture("poison")
    folder, replica = stack.project(projects.pictures(3) | {"poison.png": poison}), stack.replica()
    build = stack.client(replica.url).start("build", folder)

    for _ in range(3):
        worker, hold = stack.held_worker(at=projects.sha256(poison))
        wait_until_struck(hold)
        worker.kill()

    survivor, hold = stack.held_worker(at=projects.sha256(poison))
    report = build.result(status=1)
    assert [it["source"] for it in report["errors"]] == ["poison.png"]
    assert "3 workers died" in report["errors"][0]["message"]
    assert report["assets"] == stack.local_assets(stack.project(projects.pictures(3)))
    assert hold.struck == []
    survivor.wait_for_metric("alcedo_actions_total", 1, outcome="poisoned")

    # The verdict is not stored: the workers may have been given more memory since.
    hold.lift()
    stack.assert_sound(stack.client(replica.url).run("build", folder), folder, replica)


def test_an_edit_overtakes_a_bulk_build(stack):
    replica, (worker, hold) = stack.replica(), stack.held_worker()
    checkout, desk = stack.project(projects.pictures(24)), stack.project({"notes.txt": ""})
    watch = stack.client(replica.url).start("watch", desk, "--channel", "desk")
    report_number(watch, 1)

    bulk = stack.client(replica.url).start("build", checkout)
    wait_until_struck(hold)
    replica.wait_for_metric("alcedo_queue_depth", 23, lane="bulk")

    projects.write(desk, {"edit.png": projects.picture("edit")})
    replica.wait_for_metric("alcedo_queue_depth", 1, lane="interactive")
    hold.lift()

    assert report_number(watch, 2)["root"] == stack.local_root(desk)
    stack.assert_sound(bulk.result(), checkout, replica)
    lanes = [it["lane"] for it in worker.events("action started")]
    assert lanes == ["bulk", "interactive"] + ["bulk"] * 23


@pytest.fixture
def other_dxc(stack):
    """A library that works as the installed one does, and has another digest."""
    doctor = stack.client().start("doctor")
    doctor.wait()
    checks = json.loads(doctor.output[0])["checks"]
    installed = next(Path(it["detail"]) for it in checks if it["name"] == "DXC")

    (copy := stack.folder / installed.name).write_bytes(installed.read_bytes() + b"\0")
    return copy


def test_a_worker_with_another_dxc_takes_no_shader_action(stack, other_dxc):
    folder = stack.project(projects.scene() | {"flat.hlsl": projects.SHADER})
    replica, stranger = stack.replica(), stack.worker(ALCEDO_DXC=other_dxc)
    build = stack.client(replica.url).start("build", folder)

    stranger.wait_for("action ended", pipeline="texture", outcome="built")
    replica.wait_for_metric("alcedo_unserved_actions", 1, pipeline="shader")
    stack.worker("--pipelines", "shader")

    stack.assert_sound(build.result(), folder, replica)
    assert stranger.metric("alcedo_actions_total", pipeline="shader") == 0


def test_a_source_fails_with_advice_if_no_worker_comes_for_it(stack):
    folder, replica = stack.project(projects.pictures(1)), stack.replica("--worker-wait", "1s")
    stack.worker("--pipelines", "sound")

    [error] = stack.client(replica.url).run("build", folder, status=1)["errors"]
    assert "no worker for version" in error["message"] and "texture" in error["message"]


def test_actions_that_only_an_old_release_wanted_are_no_backlog(stack, other_dxc):
    old, new = stack.replica(ALCEDO_DXC=other_dxc), stack.replica()
    folder = stack.project({"flat.hlsl": projects.SHADER})
    stack.client(old.url).start("build", folder, "--patience", "0")
    new.wait_for_metric("alcedo_queue_depth", 1)

    old.kill()
    new.until(lambda: new.metric("alcedo_queue_depth") == 0, "an empty queue")
