FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 NUMBA_CACHE_DIR=/home/bdca/kernels

RUN useradd --create-home --uid 10001 bdca && install --directory --owner bdca /data
COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt /src && rm -r /src

USER 10001
WORKDIR /data
# Kernels are compiled for the CPU that builds the image; a worker on another kind compiles its own.
RUN python -c "from worker.app import warm_up; warm_up()"

EXPOSE 8000
# This address needs BDCA_API_KEYS, or BDCA_ALLOW_UNAUTHENTICATED=true.
CMD ["bdca", "serve", "--host", "0.0.0.0", "--data-dir", "/data"]
