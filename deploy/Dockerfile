# From the repository's root: docker build --file deploy/Dockerfile --tag esg-signals:0.1.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv /opt/esg \
 && /opt/esg/bin/pip install --no-cache-dir --constraint deploy/constraints.txt \
    '.[web,notify,parquet,pdf]'

FROM python:3.11-slim-bookworm
# A new named volume takes its owner from the folder that it is mounted on.
RUN groupadd --gid 10001 esg \
 && useradd --no-log-init --uid 10001 --gid esg --home-dir /var/lib/esg --shell /usr/sbin/nologin esg \
 && install -d -o esg -g esg /var/lib/esg /var/lib/esg/archive /var/lib/esg/inbox
COPY --from=build /opt/esg /opt/esg
ENV PATH=/opt/esg/bin:$PATH PYTHONDONTWRITEBYTECODE=1
USER 10001:10001
WORKDIR /var/lib/esg
HEALTHCHECK --interval=30s --timeout=20s --start-period=30s CMD ["esg", "health"]
ENTRYPOINT ["esg"]
CMD ["up"]
