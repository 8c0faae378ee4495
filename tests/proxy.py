"""A proxy before a test's Redis that loses one reply, as a network can."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        self.losing = False
        with socket.create_connection(("127.0.0.1", self.server.redis_port)) as redis:
            replies = threading.Thread(target=self._pass_replies, args=(redis,))
            replies.start()
            with suppress(OSError):
                while sent := self.request.recv(1 << 20):
                    self.losing |= self.server.is_awaited(sent)
                    redis.sendall(sent)
            redis.shutdown(socket.SHUT_RDWR)
            replies.join()

    def _pass_replies(self, redis):
        with suppress(OSError):
            while (reply := redis.recv(1 << 20)) and not self.losing:
                self.request.sendall(reply)
            self.request.shutdown(socket.SHUT_RDWR)


class Proxy(socketserver.ThreadingTCPServer):
    daemon_threads, block_on_close = True, False

    def __init__(self, redis_url):
        super().__init__(("127.0.0.1", 0), _Relay)
        self.redis_port, self._words = urlsplit(redis_url).port, None
        self.url = f"redis://127.0.0.1:{self.server_address[1]}/0"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def is_awaited(self, sent):
        if awaited := bool(self._words) and all(word in sent for word in self._words):
            self._words = None
        return awaited

    @contextmanager
    def losing_reply_to(self, *words):
        """Redis runs the first command that has these words, and its connection then breaks."""
        self._words = words
        yield
        assert self._words is None, "no such command was sent"
