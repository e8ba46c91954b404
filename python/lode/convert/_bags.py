"""The containers of ROS messages: a ROS 1 bag, an MCAP file, and a ROS 2 bag's folder or database."""

import io
import re
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Protocol

from lode._messages import Error
from lode.convert._sweeps import optional


@dataclass(frozen=True)
class Topic:
    name: str
    # As "sensor_msgs/msg/PointCloud2".
    type: str
    is_ros1: bool
    # In the language of .msg files. Empty if the recording has none.
    definition: str = ""
    # 0 if it is not known.
    count: int = 0


# With the time of recording, in nanoseconds.
Message = tuple[Topic, int, bytes]


class Bag(Protocol):
    def topics(self) -> Iterator[Topic]:
        """A topic may come several times."""

    def messages(self, names: Collection[str]) -> Iterator[Message]: ...


def full_type(name: str) -> str:
    return name if "/msg/" in name else name.replace("/", "/msg/", 1)


class Ros1Bag:
    """A recorder that was killed leaves no index. The records are then read in their order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.library = optional("rosbags.rosbag1.reader", "ros")

    def indexed(self) -> Any:
        reader = self.library.Reader(self.path)
        try:
            reader.open()
        except self.library.ReaderError:
            return None
        return reader

    @staticmethod
    def topic_of(connection: Any) -> Topic:
        definition = getattr(connection.msgdef, "data", connection.msgdef)
        return Topic(connection.topic, connection.msgtype, True, definition, connection.msgcount)

    def topics(self) -> Iterator[Topic]:
        if reader := self.indexed():
            with closing(reader):
                yield from map(self.topic_of, reader.connections)
        else:
            yield from (topic for topic, _, _ in self.without_index())

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        if reader := self.indexed():
            with closing(reader):
                for connection, time, data in reader.messages(
                    [c for c in reader.connections if c.topic in names]
                ):
                    yield self.topic_of(connection), time, data
        else:
            yield from (message for message in self.without_index() if message[0].name in names)

    def without_index(self) -> Iterator[Message]:
        with self.path.open("rb") as file:
            if file.readline(16) != b"#ROSBAG V2.0\n":
                raise Error(f"{self.path}: it is no ROS bag of version 2.0")
            yield from self.records(file, self.path.stat().st_size, {})
        raise EOFError("it has no index")

    def records(self, source: BinaryIO, size: int, topics: dict[int, Topic]) -> Iterator[Message]:
        library = self.library
        unpack = {"none": bytes, "bz2": library.bz2_decompress, "lz4": library.lz4_decompress}
        while source.tell() < size:
            header = library.Header.read(source)
            kind = header.get_uint8("op")
            if kind == library.RecordType.CONNECTION:
                fields = library.Header.read(source)
                topics[header.get_uint32("conn")] = Topic(
                    header.get_string("topic"),
                    full_type(fields.get_string("type")),
                    True,
                    fields.get_string("message_definition"),
                )
                continue
            length = library.read_uint32(source)
            data = source.read(min(length, size))
            if kind == library.RecordType.CHUNK:
                content = unpack[header.get_string("compression")](data)
                yield from self.records(io.BytesIO(content), len(content), topics)
            elif kind == library.RecordType.MSGDATA and len(data) == length:
                yield topics[header.get_uint32("conn")], header.get_time("time"), data


class McapFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.library = optional("mcap.reader", "ros")

    @staticmethod
    def topic_of(schema: Any, channel: Any, count: int = 0) -> Topic:
        is_ros = schema is not None and channel.message_encoding in ("ros1", "cdr")
        definition = schema.data.decode() if is_ros and schema.encoding.endswith("msg") else ""
        name = full_type(schema.name) if is_ros else channel.message_encoding
        return Topic(channel.topic, name, channel.message_encoding == "ros1", definition, count)

    def summary(self) -> Any:
        with self.path.open("rb") as file:
            try:
                return self.library.SeekingReader(file).get_summary()
            except Exception:  # A file that is cut off has none, and reading it will say so.
                return None

    def topics(self) -> Iterator[Topic]:
        summary = self.summary()
        if summary is None or not summary.channels:
            yield from (topic for topic, _, _ in self.messages(None))
            return
        counts = summary.statistics.channel_message_counts if summary.statistics else {}
        for number, channel in summary.channels.items():
            yield self.topic_of(summary.schemas.get(channel.schema_id), channel, counts.get(number, 0))

    def messages(self, names: Collection[str] | None) -> Iterator[Message]:
        with self.path.open("rb") as file:
            for schema, channel, message in self.library.NonSeekingReader(file).iter_messages(
                names, log_time_order=False
            ):
                yield self.topic_of(schema, channel), message.log_time, message.data


class Database:
    """One .db3 file, which needs no metadata.yaml: a recorder that was killed writes none."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def rows(self, query: str) -> Iterator[Any]:
        mode = "mode=ro" if Path(f"{self.path}-wal").exists() else "immutable=1"
        with closing(sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True)) as database:
            # Only so does SQLite open a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            yield from database.execute(query)

    def by_number(self) -> dict[int, Topic]:
        return {
            number: Topic(name, kind, False)
            for number, name, kind in self.rows("SELECT id, name, type FROM topics")
        }

    def topics(self) -> Iterator[Topic]:
        yield from self.by_number().values()

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        topics = self.by_number()
        wanted = ", ".join(str(int(number)) for number, topic in topics.items() if topic.name in names)
        for number, time, data in self.rows(
            f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
        ):
            yield topics[number], time, data


class CompressedFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.library = optional("rosbags.rosbag2", "ros")

    def topics(self) -> Iterator[Topic]:
        with self.library.Reader(self.path) as reader:
            yield from (
                Topic(each.topic, each.msgtype, False, "", each.msgcount) for each in reader.connections
            )

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        with self.library.Reader(self.path) as reader:
            for connection, time, data in reader.messages(
                [c for c in reader.connections if c.topic in names]
            ):
                yield Topic(connection.topic, connection.msgtype, False), time, data


CONTAINERS: dict[str, Callable[[Path], Bag]] = {
    ".bag": Ros1Bag,
    ".active": Ros1Bag,
    ".mcap": McapFile,
    ".db3": Database,
}


def bags_in(path: Path) -> list[tuple[Path, Bag]]:
    """The files of a folder are the parts of one recording, in the order of their numbers."""
    metadata = path / "metadata.yaml"
    if metadata.is_file() and "zstd" in metadata.read_text():
        return [(path, CompressedFolder(path))]
    files = list(path.iterdir()) if path.is_dir() else [path]
    files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name))
    return [
        (file, CONTAINERS[file.suffix.lower()](file)) for file in files if file.suffix.lower() in CONTAINERS
    ]
