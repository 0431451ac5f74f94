import socket
from contextlib import ExitStack

from tests.api.calls import POINTS, events, refused, solve


def test_events_stream_while_the_job_runs_and_close_at_its_end(http, endless_job):
    seen = []
    with http.stream("GET", f"{endless_job}/events") as response:
        assert response.headers["content-type"].startswith("text/event-stream")
        for name, _, data in events(response.iter_lines()):
            seen.append(name)
            if name == "status" and seen.count("status") == 2:
                assert data["status"] == "running"
                http.post(f"{endless_job}/cancel")
    assert seen[0] == "trace"
    assert (seen[-1], data["status"]) == ("end", "cancelled")


def test_events_resume_after_the_last_event_id(http):
    slow = {"algorithm": "dca", "params": {"rho": 1e4}, "max_iterations": 700}
    job = solve(http, points=POINTS, k=2, **slow)
    entries = http.get(job["links"]["trace"]).json()["entries"]
    assert len(entries) == 701
    resumed = http.get(job["links"]["events"], headers={"Last-Event-ID": str(entries[2]["seq"])})
    *traced, (name, _, ended) = events(resumed.iter_lines())
    assert traced == [("trace", str(entry["seq"]), entry) for entry in entries[3:]]
    assert (name, ended) == ("end", job)


def test_only_a_client_that_has_seen_the_end_is_told_to_stop_reconnecting(http):
    path = solve(http, points=POINTS, k=2)["links"]["events"]
    *_, (_, last_entry_id, _), end = events(http.get(path).iter_lines())
    cut_off = http.get(path, headers={"Last-Event-ID": last_entry_id})
    assert list(events(cut_off.iter_lines())) == [end]
    assert http.get(path, headers={"Last-Event-ID": end[1]}).status_code == 204


def test_a_stream_says_so_when_its_job_is_deleted(http, endless_job):
    with http.stream("GET", f"{endless_job}/events") as response:
        http.delete(endless_job)
        *_, (name, _, data) = events(response.iter_lines())
    assert (name, data["code"]) == ("error", "job_not_found")
    refused(http.get(f"{endless_job}/events"), 404, "job_not_found")


def test_500_waiting_and_streaming_clients_starve_nobody(http, endless_job):
    address = (http.base_url.host, http.base_url.port)
    paths = [f"{endless_job}?wait=60", f"{endless_job}/events?after=1000000000"] * 250
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(address, 60)) for _ in paths]
        for client, path in zip(clients, paths, strict=True):
            client.sendall(f"GET {path} HTTP/1.1\r\nConnection: close\r\n\r\n".encode())
        assert http.get(endless_job).json()["status"] == "running"
        assert http.post(f"{endless_job}/cancel").is_success
        for client in clients:
            with client.makefile("rb") as answer:
                assert b'"status":"cancelled"' in answer.read()
