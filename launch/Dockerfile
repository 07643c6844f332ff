# The image of the cluster's head and sensors. The build context is the checkout.
# BASE is a plain Debian, 12 or later. The steps are few, since some engines take seconds for each.
ARG BASE=debian:bookworm-slim
FROM ${BASE}

# build/wheels is optional. Where launch/cluster has gathered it, no index is asked.
COPY pyproject.toml launch/requirements.py build/wheel[s] /opt/wheels/
# A base from launch/container/make-base has these packages already, and needs no network.
# Only `launch/cluster --live` needs Mosquitto, so a base that lacks just that will do.
RUN set -e; \
    packages="python3 python3-venv openssh-client openssh-server gcc libc6-dev python3-dev"; \
    if ! dpkg -s $packages >/dev/null 2>&1; then \
        apt-get update; apt-get install -y --no-install-recommends $packages mosquitto; fi; \
    rm -rf /etc/ssh/ssh_host_* /var/lib/apt/lists/*; \
    useradd --uid 54321 --user-group --home-dir /tmp --shell /bin/bash sensor; \
    # The host's files appear under their own paths, which may lie below /root.
    chmod 755 /root; \
    /usr/bin/python3 -m venv /usr/local; \
    cd /opt/wheels; \
    if ls ./*.whl >/dev/null 2>&1; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=.; fi; \
    python requirements.py build dependencies openmpi >requirements.txt; \
    pip install --quiet --no-cache-dir --no-compile --requirement requirements.txt; \
    rm -r /usr/local/lib/python3*/site-packages/pandas/tests; \
    python -m compileall -qq -j 0 -x /tests/ /usr/local/lib || true

# build/package is optional too: a wheel of these sources, which spares compiling them here.
COPY pyproject.toml setup.py README.md build/packag[e] /opt/source/
COPY dm_mpi /opt/source/dm_mpi
RUN pip install --quiet --no-cache-dir --no-build-isolation --no-deps --no-index \
        "$(ls /opt/source/*.whl 2>/dev/null || echo /opt/source)" \
    && rm -rf /opt/source/build
COPY launch/container /opt/cluster
USER sensor
