FROM python:3.11-slim AS build
# The compiler stays in this stage. With PIMEX_COMPILE=1 the build fails rather than fall back to plain Python.
RUN apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev
ARG PIMEX_COMPILE=1
WORKDIR /source
COPY . .
RUN python -m venv /opt/pimex \
    && /opt/pimex/bin/pip install --no-cache-dir -c constraints.txt ".[cluster]"

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home pimex && install -d -o pimex -g pimex /data
COPY --from=build /opt/pimex /opt/pimex
COPY config/container.toml /etc/pimex/container.toml
ENV PATH=/opt/pimex/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 9878 8080
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8080); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["pimex"]
CMD ["demo", "--config", "/etc/pimex/container.toml", "--data-dir", "/data"]
