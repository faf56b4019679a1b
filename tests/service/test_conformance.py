"""Schemathesis makes requests from the OpenAPI document, valid and not, and checks the replies."""

import subprocess
import sys
from pathlib import Path

from tests.service.samples import simulation
from tests.service.working import announce_slots, work

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_no_request_gets_a_500_or_a_reply_off_the_schema(make_lab, serve_api, tmp_path):
    lab = make_lab(lease_seconds=1000)
    admin = serve_api(lab)
    announce_slots(lab, 1)
    job_id = admin.submit(simulation(2000))
    work(lab)
    # Real ids reach further than invented ones. Only the ended job's events are asked for.
    (tmp_path / "schemathesis.toml").write_text(
        f'[[operations]]\ninclude-path-regex = "/jobs/.id."\nexclude-method = "DELETE"\n'
        f'parameters = {{ "path.id" = "{job_id}" }}\n'
    )
    command = [
        Path(sys.executable).with_name("schemathesis"),
        "run",
        f"{admin.base_url}/openapi.json",
    ]
    command += ["--header", f"Authorization: Bearer {admin.token}", "--checks", ",".join(CHECKS)]
    command += ["--phases", "examples,fuzzing", "--max-examples", "10", "--seed", "1"]
    command += ["--exclude-operation-id", "revoke_token"]  # it could revoke the one in use
    command += ["--suppress-health-check", "all", "--no-color"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout[-8000:]
