"""Starts `shoal explore`, and asks it as its page does."""

import contextlib
import http.client
import json
import signal
import subprocess
from urllib.parse import urlsplit


class Served:
    def __init__(self, process):
        self.process = process
        self.address = process.stdout.readline().strip()
        self.parts = urlsplit(self.address)

    def send(self, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection(self.parts.netloc, timeout=100)) as connection:
            connection.request(
                "GET" if body is None else "POST", path, body, {"Content-Type": "application/json", **headers}
            )
            response = connection.getresponse()
            return response.status, response.read()

    def ask(self, question, **request):
        """The status, the facts and the images."""
        status, body = self.send(self.parts.path + question, json.dumps({"model": "", "options": [], **request}))
        end = 4 + int.from_bytes(body[:4], "little")
        return status, json.loads(body[4:end]), body[end:]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(20)


@contextlib.contextmanager
def serving(shoal, line, **keywords):
    with subprocess.Popen(shoal.words(f"explore {line}"), stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            yield Served(process)
        finally:
            process.kill()
