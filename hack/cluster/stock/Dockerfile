FROM traefik:v3.7 AS traefik

FROM node:22-bookworm-slim AS toolbox
RUN apt-get update && apt-get install --yes --no-install-recommends \
    python3 git git-lfs openssh-client openssh-server rsync curl ca-certificates busybox socat procps netbase sudo
# Tests need an image with no command.
ENTRYPOINT []
CMD []

FROM toolbox AS runtimes
RUN apt-get install --yes --no-install-recommends redis-server postgresql-15
