import http.server
import threading
from contextlib import contextmanager

import httpx
import numpy as np
import pandas as pd
import pytest

import exactlab
from exactlab import Client, InputError, JobError, ServerError, registry
from tests.service.harness import free_port

SMALL = {"procedure": "rank_sum", "data": {"x": [1, 4, 6, 7], "y": [2, 3, 5]}, "seed": 1}
SIMULATED = SMALL | {"method": "monte_carlo", "draws": 10_000}
ENDLESS = SIMULATED | {"draws": 10**12}


@contextmanager
def faulty_proxy(url, faults):
    """Passes every POST on, but drops the first answers or replaces them with a status."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            reply = httpx.post(url + self.path, content=body, headers=dict(self.headers))
            if (status := faults.pop(0) if faults else reply.status_code) != "drop":
                self.send_response(status)
                self.end_headers()
                self.wfile.write(reply.content if status == reply.status_code else b"<html>")

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.02,)).start()
        try:
            yield f"http://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


def test_the_server_gives_the_librarys_result_for_arrays_and_pandas_columns(client):
    data = {"x": np.array([1, 4, np.nan, 7]), "y": pd.Series([2, None, 5], dtype="Int64")}
    request = SIMULATED | {"data": data}
    assert client.wait(client.submit(request)) == exactlab.run(request)


def test_every_procedures_request_survives_the_trip(client):
    for name in registry.names():
        request = registry.example(name) | {"seed": 1}
        job = client.get(client.cancel(client.submit(request)), data=True)
        assert exactlab.parse(job.request) == exactlab.parse(request)


def test_lost_answers_never_make_a_second_job(lab, client):
    faults = ["drop", 502, "drop"]
    with faulty_proxy(lab.url, faults) as url, Client(url) as unlucky:
        job = unlucky.submit(SMALL)
    assert not faults
    assert [each.id for each in client.list()] == [job.id]


def test_a_key_of_ones_own_finds_the_same_job(client):
    assert len({client.submit(SMALL, idempotency_key="study-1").id for _ in range(2)}) == 1


def test_waiting_reports_progress_and_can_be_left_and_the_job_cancelled(client):
    job, seen = client.submit(ENDLESS), []
    while not (seen and seen[-1].draws):
        with pytest.raises(TimeoutError, match=job.id):
            client.wait(job, progress=seen.append, timeout=0.3)
    assert seen[-1].low <= seen[-1].p_value <= seen[-1].high
    assert client.cancel(job.id).status == "cancelled"
    with pytest.raises(JobError, match="was cancelled"):
        client.wait(job)


def test_refining_adds_draws(client):
    job = client.submit(SIMULATED)
    before = client.wait(job).monte_carlo
    finer = client.refine(job, precision=exactlab.Precision(absolute=0.002))
    after = client.wait(finer).monte_carlo
    assert finer.refines == job.id
    assert after.high - after.low <= 0.004 < before.high - before.low


def test_the_list_is_newest_first_across_pages(client, monkeypatch):
    monkeypatch.setattr("exactlab.client.PAGE", 2)
    jobs = [client.submit(SMALL, label=label) for label in "abcd"]
    client.delete(jobs[1])
    assert [job.label for job in client.list()] == list("dca")
    assert [job.label for job in client.list(limit=1)] == ["d"]
    assert client.list(status="failed") == []


def test_refusals_are_exceptions_that_name_the_cause(lab, client):
    with pytest.raises(InputError) as empty:
        client.plan(SMALL | {"data": {"x": [], "y": [1]}})
    assert empty.value.faults[0].field == "data.x"
    with pytest.raises(ServerError) as stranger:
        Client(lab.url, "wrong").list()
    assert stranger.value.status == 401
    with pytest.raises(InputError, match="not a job's id"):
        client.get("../users")
    with pytest.raises(InputError, match="not an address"):
        Client("lab:8000")
    with pytest.raises(ServerError, match="not answering"):
        Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0.2).list()
