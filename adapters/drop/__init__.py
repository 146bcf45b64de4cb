"""Files in a folder, on an SFTP server or in an S3 bucket: taken in as imports, and written out as events."""

from adapters.drop.adapter import Drop

__all__ = ["Drop"]
