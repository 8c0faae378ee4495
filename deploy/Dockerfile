# From the repository's root: docker build -f deploy/Dockerfile -t shopmesh .
FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir "uv>=0.8"
ENV UV_PROJECT_ENVIRONMENT=/opt/shopmesh UV_COMPILE_BYTECODE=1 UV_LINK_MODE=copy
WORKDIR /source
# The dependencies first, so that a change to the code reuses their layer.
COPY pyproject.toml uv.lock ./
RUN uv sync --locked --no-dev --no-install-project
COPY README.md LICENSE ./
COPY messages messages
COPY shopsim shopsim
COPY workers workers
COPY shopmesh shopmesh
RUN uv sync --locked --no-dev --no-editable

FROM python:3.11-slim-bookworm
COPY --from=build /opt/shopmesh /opt/shopmesh
RUN useradd --uid 10001 --create-home shopmesh \
    && install -d -o shopmesh -m 700 /var/lib/shopmesh /var/cache/shopmesh
# The solvers are compiled for the processor that they first run on, and kept in the cache.
ENV PATH=/opt/shopmesh/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/shopmesh/numba \
    MPLCONFIGDIR=/var/cache/shopmesh/matplotlib \
    SHOPMESH_DATA=/var/lib/shopmesh \
    SHOPMESH_WEB_HOST=0.0.0.0
USER 10001
VOLUME ["/var/lib/shopmesh", "/var/cache/shopmesh"]
EXPOSE 8700
HEALTHCHECK --start-period=5m CMD ["shopmesh", "health"]
ENTRYPOINT ["shopmesh"]
CMD ["up"]
