"""Lets a released crmon leave a site that has used everything it can store, for the upgrade tests.

    used_site.py PATH/TO/crmon OUT.zip

The 4,700 events are 864 s apart from 2020-01-01, in runs of 1,000. Days 10 to 13 are replaced after they
have left the rolling store. The receiver is never up, so its notices stay queued.
"""
import json
import pathlib
import random
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request

binary, out = (str(pathlib.Path(a).resolve()) for a in sys.argv[1:])
site = pathlib.Path(tempfile.mkdtemp())
closed = socket.socket()
closed.bind(("127.0.0.1", 0))  # ours, and not listening
settings = """analysis: {emin: 10, resolution: {p1: 0.1}, exposure: {per_year: 365.25}}
store: {events: 500}
refit: {interval: 4s}
windows: [{name: recent, events: 200}, {name: run, per_run: true}]
"""
receiver = f"alerts: {{receivers: [{{name: hook, type: webhook, url: 'http://127.0.0.1:{closed.getsockname()[1]}'}}]}}\n"
(site / "crmon.yaml").write_text(settings + receiver)
where = ["--config", "crmon.yaml", "--data-dir", "data"]
with open(site / "log", "w") as log:
    daemon = subprocess.Popen([binary, "run", *where, "--http-listen", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0"], cwd=site, stderr=log)
while "msg=ready" not in (site / "log").read_text():
    assert daemon.poll() is None, (site / "log").read_text()
    time.sleep(0.1)
http, nats = re.search(r"http=(\S+) nats=(\S+)", (site / "log").read_text()).groups()


def ask(path, body=None):
    return json.load(urllib.request.urlopen(f"{http}/api/v1/{path}", body and json.dumps(body).encode()))


def exclude(*selections):
    for what in selections:
        ask("exclusions/default", {**what, "reason": "a test", "by": "shift"})


def publish(numbers, scale):
    rows = [f"{i},{1577836800 + 864 * i},{energies[i] * scale:.3g},{1 + i // 1000}" for i in numbers]
    (site / "events.csv").write_text("\n".join(["id,time,energy,run", *rows]))
    subprocess.run([binary, "publish", "--nats-url", nats, "events.csv"], cwd=site, check=True)
    time.sleep(5)


try:
    random.seed(1)
    energies = [10 * (1 - random.random() * (1 - 8**-1.75)) ** (-1 / 1.75) for _ in range(4700)]
    energies[2500] = 900
    exclude({"from": "2020-01-03", "to": "2020-01-05"}, {"run": "4"}, {"above": 500})
    ask("silences", {"rule": "suppression-lr", "from": "2200-01-01", "for": "8h", "comment": "a test", "by": "shift"})
    publish(range(4700), 1)
    exclude({"event": "4650"}, {"from": "2020-01-11", "to": "2020-01-14", "replace": True})
    publish(range(1000, 1300), 1.1)
    ask(f"alerts/{ask('alerts')[0]['id']}/ack", {"by": "shift"})
    time.sleep(5)
    (site / "status.json").write_text(json.dumps(ask("status")))
finally:
    daemon.terminate()
    daemon.wait()
subprocess.run([binary, "backup", "crmon.backup", *where], cwd=site, check=True)
(site / "crmon.yaml").write_text(settings)
for name in ("log", "events.csv"):
    (site / name).unlink()
shutil.make_archive(out.removesuffix(".zip"), "zip", site)
shutil.rmtree(site)
