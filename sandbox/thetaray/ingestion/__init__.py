"""The gateway's REST ingestion, and the landing area of the S3 bucket."""
