"""A `fourfold serve` of our own on the loopback address, and requests to it."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass
class Server:
    process: subprocess.Popen
    port: int

    @property
    def address(self):
        return f"http://127.0.0.1:{self.port}/"

    def send(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse()

    def messages(self, form, values, **more):
        values = {name: own if isinstance(own, list) else [str(own)] for name, own in values.items()}
        with self.send("POST", "/answer", json.dumps({"form": form, "values": values, **more})) as response:
            yield from (json.loads(line) for line in response if line.strip())

    def answer(self, form, values, **more):
        return {name: value for message in self.messages(form, values, **more) for name, value in message.items()}


@contextmanager
def serving(*flags, **environment):
    command = [sys.executable, "-m", "fourfold", "serve", "--port", "0", *(flags or ["--no-browser"])]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | environment) as process:
        try:
            yield Server(process, int(re.search(r"127\.0\.0\.1:(\d+)", process.stdout.readline())[1]))
        finally:
            process.send_signal(signal.SIGINT)
