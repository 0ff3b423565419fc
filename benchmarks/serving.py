"""A real server on loopback, for tests and benchmarks."""

import re
import subprocess
import sys
import time

import httpx
import psutil


class Server:
    def __init__(self, data, *options, **popen):
        command = [sys.executable, "-m", "wq_trace", "serve", "--port", "0", "--data", str(data), *map(str, options)]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen)
        address = re.search(r"http://\S+", self.process.stdout.readline())
        if address is None:
            self.process.stdout.close()
            raise RuntimeError(f"The server did not start: exit status {self.process.wait(30)}")
        self.url, self.data = address[0].rstrip("/"), data
        self.api = httpx.Client(base_url=f"{self.url}/api/v1", timeout=300, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self, kill=False):
        self.process.kill() if kill else self.process.terminate()
        self.process.wait(30)
        self.process.stdout.close()
        self.api.close()

    def workers(self):
        return [child for child in psutil.Process(self.process.pid).children() if "spawn_main" in str(child.cmdline())]

    def upload(self, path, to="/networks", **form):
        return self.api.post(to, files={"file": (path.name, path.read_bytes())}, data=form).raise_for_status().json()

    def wait(self, job, seconds=300):
        """The job once it has ended."""
        deadline = time.monotonic() + seconds
        while (job := self.api.get(f"/jobs/{job['id']}").raise_for_status().json())["status"] in ("queued", "running"):
            if time.monotonic() > deadline:
                raise TimeoutError(job)
            time.sleep(0.05)
        return job

    def run(self, network, **settings):
        answer = self.api.post(f"/networks/{network['id']}/runs", json={"settings": settings})
        return self.wait(answer.raise_for_status().json())
