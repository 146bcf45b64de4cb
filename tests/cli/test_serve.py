"""`amlhub serve` and `amlhub sandbox` as a newcomer runs them, on the embedded servers."""

import stat
import subprocess

import psutil

from sandbox.driver import AMLHUB, HubProcess, eventually, free_port, plain_client


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_rehearsal_survives_kill_9_and_leaves_no_process_behind(tmp_path):
    hub, port = HubProcess(tmp_path, {}), free_port()
    line = [*AMLHUB, "sandbox", "--port", str(port), "--site", str(tmp_path), "--hub-url", hub.url]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as sandbox, plain_client(f"http://127.0.0.1:{port}") as vendors:
        try:
            assert b"/thetaray" in sandbox.stdout.readline()
            with hub:
                made = hub.run("keys", "create", "--institution", "bank-a", "--role", "admin")
                [key] = made.stdout.splitlines()
                vendors.post("/oracle_ihub/_sim/faults", json={"kind": "error"}).raise_for_status()
                assert vendors.post("/thetaray/_sim/alerts", json={"alerts": [{}]}).json()["status"] == 200

                family = psutil.Process(hub.process.pid).children(recursive=True)
                assert {each.laddr.port for process in family for each in listening(process)} == {hub.port}
                assert stat.S_IMODE((tmp_path / "data").stat().st_mode) & 0o066 == 0
                hub.process.kill()
                hub.process.wait()
                hub.start()
                assert all(map(is_gone, family))

                vendors.delete("/oracle_ihub/_sim/faults")
                with hub.client(key) as api:
                    assert len(api.get("/v1/alerts").json()["items"]) == 1
                    eventually(
                        lambda: (
                            vendors.get("/oracle_ihub/_sim/state").json()["cases"]
                            or api.get("/v1/deliveries?state=uncertain").json()["items"]
                        )
                    )
                family = psutil.Process(hub.process.pid).children(recursive=True)
            assert hub.process.returncode == 0 and all(map(is_gone, family))
        finally:
            sandbox.terminate()
    assert sandbox.returncode == 0


def listening(process):
    try:
        return [each for each in process.net_connections("tcp") if each.status == psutil.CONN_LISTEN]
    except psutil.Error:
        return []


def test_a_bad_configuration_ends_a_command_with_its_key_and_no_traceback(tmp_path):
    hub = HubProcess(tmp_path, {})
    hub.configure('[institutions.bank-a]\nnme = "Bank A"')
    done = hub.run("serve")
    assert done.returncode == 1
    assert "error: institutions.bank-a.nme: unknown key" in done.stderr and "Traceback" not in done.stderr
