# Build from the project's root:  docker build -f cluster/Dockerfile -t distauction .
FROM python:3.12-slim

# KubeRay's probes call wget, and its job submitter needs the dashboard that ray[default] brings.
RUN apt-get update \
    && apt-get install -y --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md LICENSE /source/
COPY distauction /source/distauction
RUN pip install --no-cache-dir "/source[plot,excel]" "ray[default]==2.61.0"

RUN useradd --create-home --uid 1000 solver
USER 1000
WORKDIR /home/solver

# Numba uses a cached kernel only if the processor's name and features are those it was compiled for,
# so both are fixed here. `--build-arg CPU=x86-64-v3` allows AVX2, which every node must then have.
# The folder has to be writable, or Numba does not even read it.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES="" NUMBA_CACHE_DIR=/home/solver/kernels
RUN distauction compile

# The token itself is given at run time, in RAY_AUTH_TOKEN.
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
CMD ["distauction", "--help"]
