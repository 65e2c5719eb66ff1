"""The server's guards."""

import http.client
import json
import signal
import sys
import time
from pathlib import Path

import pytest
from serving import serving

from fourfold.web.uploads import MAX_BYTES

TABLE = {"a": 43, "b": 11, "c": 3, "d": 18}
BODY = json.dumps({"form": "table", "values": {}})
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def workers_of(server):
    pid = server.process.pid
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


@on_linux
def test_it_listens_on_loopback_only(server):
    lines = [
        line.split() for name in ("tcp", "tcp6") if (path := Path("/proc/net", name)).exists() for line in path.open()
    ]
    assert [row[1] for row in lines if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")] == [
        f"0100007F:{server.port:04X}"
    ]


def test_other_host_names_are_refused(server):
    for host in ("other.test", f"other.test:{server.port}", f"127.0.0.1.other.test:{server.port}", "127.0.0.1:1"):
        assert server.send("GET", "/", Host=host).status == 400
        assert server.send("POST", "/answer", BODY, Host=host, Origin=f"http://{host}").status == 400
    assert server.send("GET", "/", Host=f"localhost:{server.port}").status == 200


@pytest.mark.parametrize("path", ["/answer", "/upload"])
def test_posts_from_other_origins_are_refused(server, path):
    for origin in ("http://other.test", "null", "http://127.0.0.1:1"):
        assert server.send("POST", path, BODY, Origin=origin).status == 403
    assert server.send("POST", path, BODY, Sec_Fetch_Site="cross-site").status == 403
    assert server.send("POST", path, BODY, Origin=server.address[:-1]).status == 200


def test_the_policy_allows_nothing_from_outside(server):
    for path in ("/", "/page.js", "/nothing"):
        policy = server.send("GET", path).headers["content-security-policy"]
        assert "default-src 'none'" in policy
        assert {word for rule in policy.split(";") for word in rule.split()[1:]} == {"'none'", "'self'", "data:"}


def test_no_path_that_a_request_names_is_opened(server, write, tmp_path):
    path = str(write("secret,ill\n1,1\n0,0\n"))
    for address in ("/server.py", "/../cli/common.py", "/static/page.js", "/%2e%2e/page.html", path):
        assert server.send("GET", address).status == 404
    of_file = {"source": "file", "outcome": "ill"}
    for form, values, more in [
        ("table", of_file, {"upload": path, "name": path}),
        ("table", TABLE | {"a": path}, {}),
        ("rates", {"a": "1", "b": f"1/../..{path}"}, {}),
        ("table", TABLE | {"answer": f"output={tmp_path / 'out.csv'}"}, {}),
        ("table", TABLE | {"method": f"wald --output {tmp_path / 'out.csv'}"}, {}),
    ]:
        answer = server.answer(form, values, **more)
        assert "error" in answer and "secret" not in json.dumps(answer)
    token = json.load(server.send("POST", "/upload", "x,ill\n1,1\n0,0\n"))["upload"]
    assert "secret" not in json.dumps(server.answer("table", of_file, upload=token, name=path))
    assert "error" in server.answer("table", of_file | {"by": f"--output={tmp_path / 'out.csv'}"}, upload=token)
    assert "html" in server.answer("table", TABLE | {"output": str(tmp_path / "out.csv")})
    assert not (tmp_path / "out.csv").exists()


def test_malformed_requests_get_a_plain_refusal(server):
    bodies = ["", "[]", '{"form": "x", "values": {}}', '{"form": "table", "values": {"a": 1}}', "[" * 10**5]
    bodies.append(json.dumps({"form": "table", "values": {}, "download": "../x"}))
    assert {server.send("POST", "/answer", body).status for body in bodies} == {400}
    assert server.send("POST", "/answer", " " * (10**6 + 1)).status == 413


def test_a_large_upload_is_refused_before_it_is_read(server, folder):
    declared = server.send("POST", "/upload", None, Content_Length=str(MAX_BYTES + 1))
    assert declared.status == 413 and b"200 MB" in declared.read()
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)  # with no size given, and no end
    connection.putrequest("POST", "/upload")
    connection.putheader("Transfer-Encoding", "chunked")
    connection.endheaders()
    for _ in range(MAX_BYTES // 10**6 + 1):
        connection.send(b"%x\r\n%b\r\n" % (10**6, bytes(10**6)))
    assert connection.getresponse().status == 413
    assert sum(path.stat().st_size for path in folder.glob("*/*")) < 10**6


@on_linux
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_uploads_and_workers_go_on_exit(tmp_path, ending):
    with serving(TMPDIR=str(tmp_path)) as server:
        assert server.send("POST", "/upload", "x,y\n1,1\n").status == 200
        workers = workers_of(server)
        assert workers and len(list(tmp_path.glob("*/*"))) == 1
        server.process.send_signal(ending)
        server.process.wait(30)
    assert not list(tmp_path.iterdir()) and not any(Path("/proc", pid).exists() for pid in workers)


def test_a_port_in_use(server, run):
    assert run(f"serve --no-browser --port {server.port}").refused(f"Port {server.port} is in use", "--port")
    assert run("serve --port 70000").refused("65535")


@on_linux
def test_it_opens_the_browser(tmp_path):
    opened = tmp_path / "opened"
    with serving("--", BROWSER=f"""{sys.executable} -c "open('{opened}', 'w').write('%s')" """) as server:
        while not (opened.exists() and opened.read_text()) and server.process.poll() is None:
            time.sleep(0.05)
        assert opened.read_text() == server.address


@on_linux
def test_long_work_shows_progress_holds_up_nothing_and_can_be_cancelled(server):
    def busy():
        return [pid for pid in workers_of(server) if Path("/proc", pid, "stat").read_text().split()[2] == "R"]

    long = server.messages("trust", {"n1": 480, "n2": 470})
    assert 0 <= next(long)["share"] < 1
    assert "5.57" in server.answer("table", TABLE)["html"]
    assert "working" in next(long)
    long.close()
    for _ in range(300):
        time.sleep(0.05)
        if not busy():
            break
    assert not busy()
    assert "5.57" in server.answer("table", TABLE)["html"]
