"""What is too much is refused in plain words, and the service goes on."""

import threading

import grpc
import projects
from alcedo_client import blobs, builds, digest_of
from child import until
from studio import refusal, report_number


def test_a_source_over_the_upload_limit_fails_alone(stack):
    small = projects.pictures(2)
    folder = stack.project(small | {"large.png": projects.picture("large", 256)})
    replica, _ = stack.replica("--max-upload", "64KiB"), stack.worker()

    report = stack.client(replica.url).run("build", folder, status=1)
    [error] = report["errors"]
    assert error["source"] == "large.png" and "--max-upload" in error["message"]
    assert report["assets"] == stack.local_assets(stack.project(small))


def test_sources_within_the_upload_limit_build_however_many_there_are(stack):
    folder = stack.project({f"{seed}.png": projects.picture(seed, 128) for seed in range(8)})
    largest = max(it.stat().st_size for it in folder.iterdir())
    replica, _ = stack.replica("--max-upload", largest), stack.worker()

    stack.assert_sound(stack.client(replica.url).run("build", folder), folder, replica)


def test_a_blob_over_the_upload_limit_is_refused_however_it_is_sent(stack):
    client, part = stack.python_client(stack.replica("--max-upload", "64KiB").url), bytes(60 << 10)
    client.upload(part)
    chunks = [blobs.Chunk(digest=digest_of(part), size=len(part))] * 2
    digest = digest_of(part * 2)

    for call in [
        lambda: client.blobs.Upload(iter([blobs.Piece(digest=digest, plain=part * 2)])),
        lambda: client.blobs.Upload(iter([blobs.Piece(digest=digest, chunks={"chunks": chunks})])),
        lambda: client.builds.BuildFiles(builds.BuildFilesRequest(files=[{"content": part * 2}])),
    ]:
        code, text = refusal(call)
        assert code == "RESOURCE_EXHAUSTED" and "65536 bytes" in text and "--max-upload" in text


def test_a_message_that_is_too_large_is_refused(stack):
    client, data = stack.python_client(stack.replica().url), bytes(17 << 20)

    piece = blobs.Piece(digest=digest_of(data), plain=data)
    code, text = refusal(lambda: client.blobs.Upload(iter([piece])))
    assert code == "OUT_OF_RANGE" and str(16 << 20) in text

    many = blobs.FindMissingRequest(digests=[bytes(32)] * 65537)
    code, text = refusal(lambda: client.blobs.FindMissing(many))
    assert code == "INVALID_ARGUMENT" and "at most 65536" in text

    client.upload(data)
    assert client.fetch(digest_of(data)) == data


def test_requests_builds_and_subscribers_each_have_a_limit(stack):
    replica = stack.replica("--max-requests", 1, "--max-builds", 1, "--max-subscribers", 1)
    client, folder = stack.python_client(replica.url), stack.project({"notes.txt": ""})

    watch = stack.client(replica.url).start("watch", folder)
    root = report_number(watch, 1)["root"]
    error = stack.client(replica.url).run("build", folder, status=1)["error"]
    assert "limit of 1 builds at once (--max-builds)" in error

    subscription = client.subscribe()
    assert next(subscription).hex() == root
    code, text = refusal(lambda: next(client.subscribe()))
    assert code == "RESOURCE_EXHAUSTED" and "--max-subscribers" in text

    def pieces():
        yield blobs.Piece(digest=digest_of(b"held"), plain=b"held")
        release.wait()

    release = threading.Event()
    stack.callback(release.set)
    upload = client.blobs.Upload.future(pieces())
    replica.wait_for_metric("alcedo_transfer_bytes_total", 1, direction="received")
    code, text = refusal(lambda: client.fetch(bytes.fromhex(root)))
    assert code == "RESOURCE_EXHAUSTED" and "--max-requests" in text

    def has_room():
        try:
            return client.fetch(digest_of(b"held")) == b"held"
        except grpc.RpcError as error:
            assert error.code() == grpc.StatusCode.RESOURCE_EXHAUSTED

    release.set()
    upload.result()
    until(has_room, "the place to be given back")
