FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/var/cache/bdca

RUN useradd --create-home --uid 10001 bdca \
    && install --directory --owner bdca /data $NUMBA_CACHE_DIR
COPY . /src
# The kernels are compiled below, by the version of Numba that constraints.txt names.
RUN HATCH_BUILD_NO_HOOKS=true pip install --no-cache-dir -c /src/constraints.txt "/src[dask]" \
    && rm -r /src

USER 10001
WORKDIR /data
# Any user can read these kernels, on a read-only root too. They are compiled for the CPU that builds
# the image; a worker on another kind compiles its own.
RUN python -c "from bdca_solver.warming import warm_up; warm_up()"

EXPOSE 8000
# This address needs BDCA_API_KEYS, or BDCA_ALLOW_UNAUTHENTICATED=true.
CMD ["bdca", "serve", "--host", "0.0.0.0", "--data-dir", "/data"]
