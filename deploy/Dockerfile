# From the repository's root: docker build -f deploy/Dockerfile -t aml-hub:0.1.0 .
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/amlhub && /opt/amlhub/bin/pip install --no-cache-dir -c constraints.txt '.[kafka,pgp,sftp]'

FROM python:3.11-slim
RUN apt-get update && apt-get install -y --no-install-recommends gpg gpg-agent && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin amlhub
COPY --from=build /opt/amlhub /opt/amlhub
ENV PATH=/opt/amlhub/bin:$PATH AMLHUB_CONFIG=/etc/amlhub/hub.toml PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 8000
# No shell stands between the engine and the hub, so SIGTERM reaches it and it drains.
ENTRYPOINT ["amlhub"]
CMD ["api", "--host", "0.0.0.0", "--port", "8000"]
