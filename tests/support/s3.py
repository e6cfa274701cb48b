"""moto's S3 server on 127.0.0.1, with faults on request and dummy credentials."""

import logging
import os
import threading
import uuid

import pytest

KEY, SECRET, TOKEN = "DUMMYACCESSKEY0123", "dummy-secret-4567", "dummy-session-token-89"


class Storage:
    def __init__(self):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.moto_server.werkzeug_app import create_backend_app
        from moto.s3.models import s3_backends
        from werkzeug.serving import make_server

        logging.getLogger("werkzeug").setLevel(logging.CRITICAL)
        self._moto, self._held = create_backend_app("s3"), s3_backends[DEFAULT_ACCOUNT_ID]["aws"]
        self._one_at_a_time = threading.Lock()  # moto's objects are not safe for threads.
        self.server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.endpoint = f"http://127.0.0.1:{self.server.port}"
        self.new_bucket()

    def new_bucket(self):
        self.bucket, self.requests = uuid.uuid4().hex, []
        self.url = f"s3://{self.bucket}/store"
        self.fault = lambda method, path: None  # It may wait, or give a status to answer with.
        self._held.create_bucket(self.bucket, "us-east-1")

    def _answer(self, request, respond):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        self.requests.append((method, path))
        known = KEY in request.get("HTTP_AUTHORIZATION", "")
        if status := (self.fault(method, path) if known else "403 Forbidden"):
            # S3's errors quote the request's key and token.
            quoted = request.get("HTTP_AUTHORIZATION"), request.get("HTTP_X_AMZ_SECURITY_TOKEN")
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
            respond(status, [])
            return [f"<Error><Code>Refused</Code><Message>{quoted}</Message></Error>".encode()]
        with self._one_at_a_time:
            return list(self._moto(request, respond))

    def names(self):
        with self._one_at_a_time:
            return sorted(self._held.get_bucket(self.bucket).keys)

    def get(self, name):
        with self._one_at_a_time:
            return self._held.get_object(self.bucket, name).value

    def put(self, name, content):
        with self._one_at_a_time:
            self._held.put_object(self.bucket, name, content)

    def delete(self, name):
        with self._one_at_a_time:
            self._held.delete_object(self.bucket, name)

    def age(self, by):
        with self._one_at_a_time:
            for item in self._held.get_bucket(self.bucket).keys.values():
                item.last_modified -= by

    def chunks(self):
        return [name for name in self.names() if "/draws/" in name and "manifest" in name]


@pytest.fixture(scope="module")
def s3_server():
    pytest.importorskip("obstore", reason="the s3 extra is not installed")
    pytest.importorskip("moto", reason="moto is not installed")
    storage = Storage()
    threading.Thread(target=storage.server.serve_forever, daemon=True).start()
    yield storage
    storage.server.shutdown()


@pytest.fixture
def s3(s3_server, monkeypatch, tmp_path_factory):
    """An empty bucket, and an environment that can lead to no other storage or credentials."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    empty = tmp_path_factory.mktemp("aws")
    for name, value in {
        "AWS_ENDPOINT_URL": s3_server.endpoint,
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_SESSION_TOKEN": TOKEN,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_METADATA_ENDPOINT": s3_server.endpoint,  # obstore has no switch, only an address.
        "AWS_CONFIG_FILE": empty / "config",
        "AWS_SHARED_CREDENTIALS_FILE": empty / "credentials",
        "no_proxy": "127.0.0.1",
        "NO_PROXY": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, str(value))
    s3_server.new_bucket()
    return s3_server
