from uuid import uuid4

import boto3
import pytest
from moto.server import ThreadedMotoServer

from adapters.drop.s3 import Bucket
from hub.sdk import Unavailable
from tests.support.drops import EveryPlace


class BucketSender:
    place = Bucket

    def __init__(self, client):
        self.client, self.bucket = client, uuid4().hex
        client.create_bucket(Bucket=self.bucket)
        keys = {"access_key": "env:S3_KEY", "secret_key": "env:S3_KEY"}
        self.settings = {"folder": "in", "s3": {"url": client.meta.endpoint_url, "bucket": self.bucket, **keys}}

    def put(self, name, content):
        self.client.put_object(Bucket=self.bucket, Key=f"in/{name}", Body=content)

    def touch(self, name):
        self.put(name, self.files()[name])

    def remove(self, name):
        self.client.delete_object(Bucket=self.bucket, Key=f"in/{name}")

    def files(self):
        keys = [each["Key"] for each in self.client.list_objects_v2(Bucket=self.bucket).get("Contents", ())]
        return {key[3:]: self.client.get_object(Bucket=self.bucket, Key=key)["Body"].read() for key in keys}


@pytest.fixture(scope="module")
def client():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url, keys = (
        f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        {"aws_access_key_id": "k", "aws_secret_access_key": "k"},
    )
    yield boto3.client("s3", endpoint_url=url, region_name="us-east-1", **keys)
    server.stop()


@pytest.fixture
def sender(client, monkeypatch):
    monkeypatch.setenv("S3_KEY", "k")
    return BucketSender(client)


class TestS3(EveryPlace):
    def test_the_listing_is_read_to_its_last_page(self, sender, connect, monkeypatch):
        monkeypatch.setenv("MOTO_S3_DEFAULT_MAX_KEYS", "2")
        for number in range(5):
            sender.put(f"{number}.csv", b"x")
        assert sender.client.list_objects_v2(Bucket=sender.bucket)["IsTruncated"]
        self.poll(harness := connect())
        assert len(harness.files) == 5

    def test_a_missing_bucket_is_named_as_the_cause(self, sender, connect):
        with pytest.raises(Unavailable, match="NoSuchBucket"):
            self.poll(connect(s3={**sender.settings["s3"], "bucket": "absent"}))
