# What programs written for E2B expect of the template `base`: bash, Python, Node.js, and an account `user` with sudo.
ARG BASE=python:3-slim
FROM ${BASE}

# A base that has sudo is taken to have the rest.
RUN command -v sudo || { \
      apt-get update \
      && apt-get install --yes --no-install-recommends ca-certificates curl git nodejs npm procps sudo \
      && rm -rf /var/lib/apt/lists/*; \
    }
RUN useradd --uid 1001 --create-home --shell /bin/bash user \
    && echo 'user ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/user
