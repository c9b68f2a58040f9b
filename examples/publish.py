#!/usr/bin/env python3
"""Publishes one event to crmon and waits until it is stored. Needs only Python.

usage: publish.py [HOST [PORT]]
"""
import json
import socket
import sys
import uuid
from datetime import datetime, timezone


def publish(events: list[dict[str, object]], host: str, port: int, subject: str = "crmon.events.default") -> None:
    """Raises unless the server says that it has stored the events. With ids, it is safe to call again."""
    payload = json.dumps(events).encode()
    inbox = f"_INBOX.{uuid.uuid4().hex}"
    options = {"verbose": False, "headers": True, "no_responders": True}  # and "user" and "pass", if needed
    request = f"CONNECT {json.dumps(options)}\r\nSUB {inbox} 1\r\nPUB {subject} {inbox} {len(payload)}\r\n"
    with socket.create_connection((host, port), timeout=10) as server, server.makefile("rb") as replies:
        replies.readline()  # the server's INFO
        server.sendall(request.encode() + payload + b"\r\n")
        for line in replies:
            if line.startswith(b"PING"):
                server.sendall(b"PONG\r\n")
            elif line.startswith(b"-ERR"):
                raise RuntimeError(line.decode().strip())
            elif line.startswith(b"HMSG"):
                raise RuntimeError(f"no stream stores {subject}")
            elif line.startswith(b"MSG"):
                answer = json.loads(replies.readline())
                if "error" in answer:
                    raise RuntimeError(answer["error"]["description"])
                return
    raise ConnectionError("the server closed the connection")


if __name__ == "__main__":
    event = {"id": "python-1", "time": datetime.now(timezone.utc).isoformat(), "energy": 21.6, "zenith": 35.2, "run": "17"}
    publish([event], sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1", int(sys.argv[2]) if len(sys.argv) > 2 else 4222)
    print("stored")
