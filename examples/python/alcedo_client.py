"""A client of Alcedo's service that submits, subscribes and fetches.

Its messages and stubs are generated from the .proto files when it is imported. Like `alcedo`, it
reads ALCEDO_TOKEN and ALCEDO_CA_FILE.
"""

import argparse
import hashlib
import os
import platform
import queue
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import grpc  # type: ignore[import-untyped, unused-ignore]
import zstandard

sys.path.append(str(Path(__file__).resolve().parents[2] / "proto"))
blobs, blobs_grpc = grpc.protos_and_services("alcedo/v1/blobs.proto")
builds, builds_grpc = grpc.protos_and_services("alcedo/v1/builds.proto")
channels, channels_grpc = grpc.protos_and_services("alcedo/v1/channels.proto")

Message = Any

CHUNK_BYTES = 256 << 10
MESSAGE_BYTES = 128 << 20


def digest_of(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


class Folder:
    """What the service is told of a project. A hidden file, or one outside it, is not offered."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve(strict=True)
        self.sources: dict[str, Message] = {}

        for file in sorted(self.path.rglob("*")):
            name = file.relative_to(self.path).as_posix()
            if file.is_file() and self.may_offer(file) and self.may_offer(file.resolve()):
                data = file.read_bytes()
                self.sources[name] = builds.Source(
                    path=name, digest=digest_of(data), size=len(data)
                )

    def may_offer(self, file: Path) -> bool:
        return file.is_relative_to(self.path) and not any(
            part.startswith(".") for part in file.relative_to(self.path).parts
        )

    def listing(self) -> Message:
        config = self.sources.get("alcedo.toml")
        return builds.Delta(complete=True, changed=self.sources.values(), config=config)

    def resolve(self, reference: Message) -> Message:
        # `from` is a keyword in Python.
        target = Path(getattr(reference, "from")).parent / reference.text
        return builds.Resolution(found=self.sources.get(Path(os.path.normpath(target)).as_posix()))

    def read(self, source: Message) -> bytes | None:
        """The bytes of a source, unless it has been saved since it was listed."""
        if source.path not in self.sources:
            return None

        data = (self.path / source.path).read_bytes()
        return data if digest_of(data) == source.digest else None


class Client:
    """A connection to `http://HOST:PORT` or `https://HOST:PORT`."""

    def __init__(self, url: str, token: str | None = None, authority: Path | None = None) -> None:
        scheme, _, address = url.rpartition("://")
        options = [("grpc.max_receive_message_length", MESSAGE_BYTES)]

        if scheme == "https":
            trusted = grpc.ssl_channel_credentials(authority.read_bytes() if authority else None)
            self.connection = grpc.secure_channel(address, trusted, options)
        else:
            self.connection = grpc.insecure_channel(address, options)

        self.metadata = [("authorization", f"Bearer {token}")] if token else []
        self.blobs = blobs_grpc.BlobsStub(self.connection)
        self.builds = builds_grpc.BuildsStub(self.connection)
        self.channels = channels_grpc.ChannelsStub(self.connection)

    def close(self) -> None:
        self.connection.close()

    def submit(
        self,
        folder: Folder,
        channel: str = "",
        on_progress: Callable[[Message], None] = lambda _: None,
    ) -> Message:
        """Builds a folder, publishes its root and returns the Report."""
        requests: queue.Queue[Message] = queue.Queue()

        def send(**kind: Message) -> None:
            requests.put(builds.BuildRequest(**kind))

        send(start=builds.Start(channel=channel, origin=f"{folder.path} on {platform.node()}"))
        send(delta=folder.listing())

        try:
            for event in self.builds.Build(iter(requests.get, None), metadata=self.metadata):
                match event.WhichOneof("kind"):
                    case "resolve":
                        answers = map(folder.resolve, event.resolve.references)
                        send(resolved=builds.Resolved(id=event.resolve.id, resolutions=answers))
                    case "supply":
                        if (data := folder.read(event.supply.source)) is not None:
                            self.upload(data)
                        send(
                            supplied=builds.Supplied(id=event.supply.id, uploaded=data is not None)
                        )
                    case "progress":
                        on_progress(event.progress)
                    case "report":
                        return event.report
        finally:
            requests.put(None)

        raise ConnectionError("the service ended the build with no report")

    def upload(self, data: bytes) -> None:
        """Stores a blob. Of a large one, only the chunks that the service lacks are sent."""
        parts = [data[at : at + CHUNK_BYTES] for at in range(0, len(data) or 1, CHUNK_BYTES)]
        chunks = [blobs.Chunk(digest=digest_of(part), size=len(part)) for part in parts]
        by_digest = {chunk.digest: part for chunk, part in zip(chunks, parts, strict=True)}

        question = blobs.FindMissingRequest(digests=by_digest, are_chunks=True)
        missing = self.blobs.FindMissing(question, metadata=self.metadata).digests

        pieces = [blobs.Piece(digest=digest, plain=by_digest[digest]) for digest in missing]
        if len(chunks) > 1:
            pieces.append(blobs.Piece(digest=digest_of(data), chunks={"chunks": chunks}))
        self.blobs.Upload(iter(pieces), metadata=self.metadata)

    def subscribe(self, channel: str = "") -> Iterator[bytes]:
        """The channel's root, and then each new one."""
        request = channels.SubscribeRequest(channel=channel)

        for update in self.channels.Subscribe(request, metadata=self.metadata):
            yield update.root

    def fetch(self, digest: bytes) -> bytes:
        """A blob's bytes, checked against its digest."""
        data = self._join([digest])
        if digest_of(data) != digest:
            raise ValueError(f"the bytes received for {digest.hex()} do not match that digest")

        return data

    def _join(self, digests: list[bytes]) -> bytes:
        request, parts = blobs.DownloadRequest(digests=digests), []

        for piece in self.blobs.Download(request, metadata=self.metadata):
            match piece.WhichOneof("body"):
                case "chunks":
                    parts.append(self._join([chunk.digest for chunk in piece.chunks.chunks]))
                case "zstd":
                    parts.append(zstandard.decompress(piece.zstd, CHUNK_BYTES))
                case _:
                    parts.append(piece.plain)

        return b"".join(parts)


def run(client: Client, arguments: argparse.Namespace) -> int:
    match arguments.command:
        case "submit":
            report = client.submit(Folder(arguments.folder), arguments.channel)
            for error in report.errors:
                print(f"error: {error.source}: {error.message}", file=sys.stderr)
            for asset in report.assets:
                print(asset.digest.hex(), asset.name)
            print(report.root.hex())
            return 1 if report.errors else 0
        case "subscribe":
            for root in client.subscribe(arguments.channel):
                print(root.hex(), flush=True)
        case "fetch":
            arguments.file.write_bytes(client.fetch(arguments.digest))

    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--server", default="http://127.0.0.1:7411")
    parser.add_argument("--channel", default="default")

    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("submit", help="build a folder").add_argument("folder", type=Path)
    commands.add_parser("subscribe", help="print each root of the channel")
    fetch = commands.add_parser("fetch", help="write a blob to a file")
    fetch.add_argument("digest", type=bytes.fromhex)
    fetch.add_argument("file", type=Path)
    arguments = parser.parse_args()

    token, authority = os.environ.get("ALCEDO_TOKEN"), os.environ.get("ALCEDO_CA_FILE")
    try:
        client = Client(arguments.server, token, Path(authority) if authority else None)
        return run(client, arguments)
    except grpc.RpcError as error:
        sys.exit(f"error: {error.code().name}: {error.details()}")
    except (OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        return 0


if __name__ == "__main__":
    sys.exit(main())
