"""ThetaRay's side of the bucket. The sandbox has no S3 server of its own: attach one, such as moto's or MinIO."""

from collections.abc import Iterator
from typing import Any

from sandbox.thetaray.common import BUCKET, S3_ACCESS_KEY, S3_SECRET_KEY


class Bucket:
    def __init__(self) -> None:
        self.url: str | None = None
        self._attached: Any = None

    def attach(self, url: str) -> None:
        """Use the S3 server at `url`, and make the bucket there."""
        import boto3  # slow to import, and most runs of the sandbox need no bucket

        session = boto3.Session(S3_ACCESS_KEY, S3_SECRET_KEY, region_name="us-east-1")
        self.url, self._attached = url, session.client("s3", endpoint_url=url)
        self._attached.create_bucket(Bucket=BUCKET)

    @property
    def _s3(self) -> Any:
        if self._attached is None:
            raise LookupError("no S3 server is attached")
        return self._attached

    def put(self, key: str, content: bytes) -> None:
        self._s3.put_object(Bucket=BUCKET, Key=key, Body=content)

    def take_landed(self) -> Iterator[tuple[str, bytes]]:
        """Each file in the landing area, which is left empty, as after ThetaRay's own loading."""
        pages = self._s3.get_paginator("list_objects_v2").paginate(Bucket=BUCKET, Prefix="datasources/")
        for key in [entry["Key"] for page in pages for entry in page.get("Contents", [])]:
            content = self._s3.get_object(Bucket=BUCKET, Key=key)["Body"].read()
            self._s3.delete_object(Bucket=BUCKET, Key=key)
            yield key, content
